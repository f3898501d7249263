/* Reports the failed checks that need no look-up: their sites and operands say it all. */
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

#include "report.h"

void __cordon_name_access(char *name, size_t capacity, enum cordon_action action, word size, const char *function) {
    struct text text = {name, 0, capacity};
    __cordon_append(&text, "%s of %lu byte%s",
                    action == ACTION_READ    ? "read"
                    : action == ACTION_WRITE ? "write"
                                             : "access",
                    size, plural(size));
    if (function)
        __cordon_append(&text, " by `%s`", function);
}

void __cordon_name_object(char *name, size_t capacity, const struct __cordon_site *declaration) {
    enum cordon_action action = declaration ? declaration->action : ACTION_OTHER;
    const char *kind = action == ACTION_DECLARE_LOCAL          ? "local"
                       : action == ACTION_DECLARE_GLOBAL       ? "global"
                       : action == ACTION_DECLARE_LITERAL      ? "literal"
                       : action == ACTION_DECLARE_THREAD_LOCAL ? "thread-local"
                       : action == ACTION_DECLARE_MEMBER       ? "member"
                                                               : "variable";
    if (site_text(declaration) && action != ACTION_DECLARE_LITERAL)
        snprintf(name, capacity, "the %s `%s`", kind, site_text(declaration));
    else
        snprintf(name, capacity, "a %s", kind);
}

void __cordon_begin_null_report(struct report *report, const void *site, const char *access, word address) {
    __cordon_begin_report(report, site, FAULT_NULL,
                          address ? "%s at offset %ld from a null pointer" : "%s through a null pointer", access,
                          address);
}

void __cordon_fail(const void *site, enum cordon_fault fault, word handle, const char *format, ...) {
    char message[400];
    va_list arguments;
    int error = errno;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    errno = error;
    struct report report;
    __cordon_begin_report(&report, site, fault, "%s", message);
    if (__cordon_add_object_notes)
        __cordon_add_object_notes(&report, handle);
    __cordon_finish_report(&report, __cordon_recovers());
}

static void report_index(const struct __cordon_site *site, long offset, word size, word extent, const void *object,
                         bool goes_on) {
    char access[100], name[160];
    __cordon_name_access(access, sizeof access, site->action, size, site_text(site));
    __cordon_name_object(name, sizeof name, object);
    struct report report;
    __cordon_begin_report(&report, site, FAULT_OUT_OF_BOUNDS, "%s at offset %ld of %s of %lu byte%s", access, offset,
                          name, extent, plural(extent));
    if (has_place(object))
        __cordon_add_note(&report, object, "the object is %s, declared here", name);
    __cordon_finish_report(&report, goes_on);
}

void __cordon_bad_index(const void *site, long offset, word size, word extent, const void *object) {
    report_index(site, offset, size, extent, object, false);
    __cordon_abort();
}

void __cordon_log_index(const void *site, long offset, word size, word extent, const void *object) {
    report_index(site, offset, size, extent, object, true);
}

static void report_check(const struct __cordon_site *site, bool goes_on) {
    struct report report;
    __cordon_begin_report(&report, site, site->fault, "%s", site_text(site) ? site_text(site) : "a check failed");
    __cordon_finish_report(&report, goes_on);
}

void __cordon_bad_check(const void *site) {
    report_check(site, false);
    __cordon_abort();
}

void __cordon_log_check(const void *site) { report_check(site, true); }
