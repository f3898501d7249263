/* Words the failures and traces of rules. */
#include <errno.h>
#include <stdarg.h>
#include <string.h>

#include "../src/report/report.h"
#include "tags.h"

enum { ENUMERATION = 1, SET, END_OF_NAME, END_OF_NAMES };

/* Gives the text after the names. */
static const char *append_tag(struct text *text, const char *names, bool is_set, word tag) {
    word shown = 0;
    __cordon_append(text, "%s", is_set ? "{" : "");
    for (word number = 0; *names != END_OF_NAMES; number++) {
        const char *end = strchr(names, END_OF_NAME);
        if (is_set ? tag >> number & 1 : tag == number)
            __cordon_append(text, "%s%.*s", shown++ ? "; " : "", (int)(end - names), names);
        names = end + 1;
    }
    if (is_set)
        __cordon_append(text, "}");
    else if (!shown)
        __cordon_append(text, "%lu", tag);
    return names + 1;
}

static void append_message(struct text *text, const char *message, va_list tags) {
    while (*message) {
        size_t plain = strcspn(message, "\1\2");
        __cordon_append(text, "%.*s", (int)plain, message);
        message += plain;
        if (*message)
            message = append_tag(text, message + 1, *message == SET, va_arg(tags, word));
    }
}

void __cordon_tags_fail(const void *site, int fault, const char *message, ...) {
    char bytes[1024] = "";
    va_list tags;
    va_start(tags, message);
    append_message(&(struct text){bytes, 0, sizeof bytes}, message, tags);
    va_end(tags);
    __cordon_fail(site, (enum cordon_fault)fault, 0, "%s", bytes);
}

void __cordon_tags_trace(const void *at, const char *message, ...) {
    const struct __cordon_site *site = at;
    char bytes[1024];
    struct text text = {bytes, 0, sizeof bytes};
    int error = errno;
    if (has_place(site))
        __cordon_append(&text, "%s:%u:%u: ", site_file(site) ?: "?", site->line, (unsigned)site->column);
    __cordon_append(&text, "trace: ");
    va_list tags;
    va_start(tags, message);
    append_message(&text, message, tags);
    va_end(tags);
    __cordon_append(&text, "\n");
    __cordon_flush(&text);
    errno = error;
}

void __cordon_tags_give_up(const char *reason) {
    __cordon_warn("%s", reason);
    __cordon_abort();
}
