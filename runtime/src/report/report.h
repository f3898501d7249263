/* Reports and options. This folder is portable, and needs nothing of the `memory` guard. */
#ifndef CORDON_REPORT_H
#define CORDON_REPORT_H

#include "../internal.h"

#pragma GCC visibility push(hidden)

/* options.c */
struct options {
    /* A file's name, "syslog", or empty for standard error. */
    char log[1024];
    bool json, leaks, backtrace, warn_of_other_malloc, concurrent_sweep;
    int leak_status;
};

const struct options *__cordon_options(void);

/* output.c */
/* A string in a fixed buffer. What does not fit is left out. */
struct text {
    char *bytes;
    size_t length, capacity;
};

void __cordon_append(struct text *text, const char *format, ...) __attribute__((format(printf, 2, 3)));
void __cordon_append_json(struct text *text, const char *string);
/* Sends whole lines to the log, and empties the text. */
void __cordon_flush(struct text *text);
void __cordon_warn(const char *format, ...) __attribute__((format(printf, 1, 2)));
void __cordon_abort(void) __attribute__((noreturn));

/* report.c */
#define NOTE_LIMIT 3

struct note {
    const struct __cordon_site *site;
    char message[280];
};

struct report {
    enum cordon_fault fault;
    int saved_errno;
    /* The first is the fault itself. */
    struct note notes[1 + NOTE_LIMIT];
    unsigned count;
};

static inline const char *plural(word count) { return count == 1 ? "" : "s"; }
static inline bool has_place(const struct __cordon_site *site) { return site && site->line; }

void __cordon_begin_report(struct report *report, const void *site, enum cordon_fault fault, const char *format, ...)
    __attribute__((format(printf, 4, 5)));
void __cordon_add_note(struct report *report, const void *site, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
/* Every report passes through here. Unless the program `goes_on`, it aborts. */
void __cordon_finish_report(const struct report *report, bool goes_on);
bool __cordon_recovers(void);

/* checks.c */
void __cordon_name_access(char *name, size_t capacity, enum cordon_action action, word size, const char *function);
void __cordon_name_object(char *name, size_t capacity, const struct __cordon_site *declaration);
/* `access` is what __cordon_name_access gave. */
void __cordon_begin_null_report(struct report *report, const void *site, const char *access, word address);

/* The `memory` guard supplies these, where it is linked in. */
void __cordon_add_object_notes(struct report *report, word handle) __attribute__((weak));
const void *__cordon_resolve_site(const struct __cordon_site *site) __attribute__((weak));
void **__cordon_shared_hook(void) __attribute__((weak));

/* backtrace.c */
struct frame {
    /* Any of the strings may be null. */
    const char *function, *file, *module;
    unsigned line;
    word offset;
};

/* Calls `show` for each frame of the caller's stack, innermost first, leaving out the library's own at the start. */
void __cordon_backtrace(void (*show)(const struct frame *frame, unsigned depth, void *context), void *context);

/* lines.c */
struct bytes {
    const unsigned char *next, *end;
};

struct line_tables {
    struct bytes lines, line_strings, strings;
};

/* Sets the frame's file and line, if the DWARF tables cover its offset. */
void __cordon_find_line(const struct line_tables *tables, struct frame *frame);

#pragma GCC visibility pop

#endif
