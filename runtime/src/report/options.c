/* Reads $CORDON_OPTIONS, once. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "report.h"

static struct options options = {
    .backtrace = true, .warn_of_other_malloc = true, .concurrent_sweep = true, .leak_status = 23};
static bool have_been_read;

static bool read_flag(const char *value, bool *flag) {
    bool is_set = !strcmp(value, "1") || !strcmp(value, "true") || !strcmp(value, "yes");
    if (!is_set && strcmp(value, "0") && strcmp(value, "false") && strcmp(value, "no"))
        return false;
    *flag = is_set;
    return true;
}

/* The program may change its directory before it fails. */
static bool read_log(const char *value) {
    char directory[sizeof options.log] = "";
    struct text path = {options.log, 0, sizeof options.log};
    bool is_relative = *value && *value != '/' && strcmp(value, "syslog");
    if (is_relative &&
        (!getcwd(directory, sizeof directory) || strlen(directory) + strlen(value) + 2 > sizeof options.log))
        *directory = 0;
    if (!*value || strlen(value) >= sizeof options.log)
        return false;
    __cordon_append(&path, "%s%s%s", directory, *directory ? "/" : "", value);
    if (!strcmp(value, "stderr"))
        *options.log = 0;
    return true;
}

static bool read_status(const char *value) {
    char *end;
    long status = strtol(value, &end, 10);
    if (!*value || *end || status < 0 || status > 255)
        return false;
    options.leak_status = (int)status;
    return true;
}

static bool read_option(const char *name, const char *value) {
    if (!strcmp(name, "log"))
        return read_log(value);
    if (!strcmp(name, "format"))
        return (options.json = !strcmp(value, "json")) || !strcmp(value, "text");
    if (!strcmp(name, "leaks"))
        return read_flag(value, &options.leaks);
    if (!strcmp(name, "exitcode"))
        return read_status(value);
    if (!strcmp(name, "backtrace"))
        return read_flag(value, &options.backtrace);
    if (!strcmp(name, "concurrent_sweep"))
        return read_flag(value, &options.concurrent_sweep);
    if (!strcmp(name, "other_malloc")) {
        bool accepted = false, good = read_flag(value, &accepted);
        options.warn_of_other_malloc = !accepted;
        return good;
    }
    return false;
}

/* Copies one NAME=VALUE without its quotes, and gives the text after it. */
static const char *take_setting(const char *text, char *setting, size_t capacity) {
    size_t length = 0;
    for (char quote = 0; *text && (quote || !strchr(":, \t\n", *text)); text++) {
        if (quote ? *text == quote : *text == '"' || *text == '\'')
            quote = quote ? 0 : *text;
        else if (length + 1 < capacity)
            setting[length++] = *text;
    }
    setting[length] = 0;
    return *text ? text + 1 : text;
}

const struct options *__cordon_options(void) {
    if (__atomic_exchange_n(&have_been_read, true, __ATOMIC_ACQ_REL))
        return &options;
    /* It is null under setuid, where a log could overwrite any file. */
    for (const char *text = secure_getenv("CORDON_OPTIONS"); text && *text;) {
        char setting[sizeof options.log + 32];
        text = take_setting(text, setting, sizeof setting);
        char *equals = strchr(setting, '=');
        if (equals)
            *equals = 0;
        if ((*setting || equals) && (!equals || !read_option(setting, equals + 1)))
            __cordon_warn("ignoring `%s%s%s` in CORDON_OPTIONS; the options are log=FILE|syslog, format=text|json, "
                          "leaks=0|1, exitcode=N, backtrace=0|1, concurrent_sweep=0|1 "
                          "and other_malloc=0|1",
                          setting, equals ? "=" : "", equals ? equals + 1 : "");
    }
    return &options;
}
