/* Writes a report as text or JSON, tells the program's hook, and aborts or goes on. */
#include <errno.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "../../public/cordon.h"
#include "../sections.h"
#include "report.h"

static const char *const fault_names[] = {
    "out-of-bounds", "null",           "use-after-free", "invalid-free",     "forged-pointer",
    "bad-call",      "format",         "terminator",     "pointer-overflow", "failed-check",
    "bad-bounds",    "bad-arithmetic", "union-tag",      "compartment",      "flow",
    "policy",        "leak",
};

#define SEEN_COUNT 16384

bool __cordon_recovers(void) { return __start_cordon_recover != NULL; }

static void *own_hook;
static void **hook_place(void) { return __cordon_shared_hook ? __cordon_shared_hook() : &own_hook; }

cordon_failure_hook *__cordon_set_failure_hook(cordon_failure_hook *hook) {
    return (cordon_failure_hook *)__atomic_exchange_n(hook_place(), (void *)hook, __ATOMIC_ACQ_REL);
}

static void add_note(struct report *report, const void *site, const char *format, va_list arguments) {
    if (report->count > NOTE_LIMIT)
        return;
    struct note *note = &report->notes[report->count++];
    note->site = site;
    vsnprintf(note->message, sizeof note->message, format, arguments);
}

void __cordon_begin_report(struct report *report, const void *site, enum cordon_fault fault, const char *format, ...) {
    report->saved_errno = errno;
    report->fault = fault;
    report->count = 0;
    va_list arguments;
    va_start(arguments, format);
    add_note(report, __cordon_resolve_site && fault != FAULT_LEAK ? __cordon_resolve_site(site) : site, format,
             arguments);
    va_end(arguments);
}

void __cordon_add_note(struct report *report, const void *site, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    add_note(report, site, format, arguments);
    va_end(arguments);
}

/* By its place and kind, since one place in the source may have several sites. */
static bool was_seen(const struct report *report) {
    static word seen[SEEN_COUNT];
    const struct __cordon_site *site = report->notes[0].site;
    word key = has_place(site) ? site->line * 4099ul + site->column : (word)site;
    for (const char *next = site_file(site); next && *next; next++)
        key = key * 1000003 + (unsigned char)*next;
    key = (key * 31 + report->fault) * 2 + 1;
    for (word probes = 0; probes < SEEN_COUNT; probes++) {
        word old = __sync_val_compare_and_swap(&seen[(key / 2 + probes) % SEEN_COUNT], 0, key);
        if (!old || old == key)
            return old != 0;
    }
    return false;
}

static const char *file_name(const struct __cordon_site *site) {
    return site_file(site) ? site_file(site) : "<unknown>";
}

static void write_place(struct text *text, const struct __cordon_site *site) {
    __cordon_append(text, "%.1500s:%u:%u: ", file_name(site), site ? site->line : 0, site ? site->column : 0);
}

static void write_frame(const struct frame *frame, unsigned depth, void *text) {
    __cordon_append(text, "    #%u %.300s", depth, frame->function ? frame->function : "??");
    if (frame->file)
        __cordon_append(text, " at %.1000s:%u", frame->file, frame->line);
    __cordon_append(text, " (%.1000s+%#lx)\n", frame->module ? frame->module : "", frame->offset);
    __cordon_flush(text);
}

/* The report goes out before the backtrace is tried, which a sandbox may not allow. */
static void write_text(struct text *text, const struct report *report, bool with_backtrace) {
    write_place(text, report->notes[0].site);
    __cordon_append(text, "cordon: %s: %s\n", fault_names[report->fault], report->notes[0].message);
    for (const struct note *note = report->notes + 1; note < report->notes + report->count; note++) {
        if (has_place(note->site))
            write_place(text, note->site);
        __cordon_append(text, "note: %s\n", note->message);
    }
    __cordon_flush(text);
    if (with_backtrace)
        __cordon_backtrace(write_frame, text);
}

static void write_json_note(struct text *text, const struct note *note) {
    __cordon_append(text, "\"file\":");
    __cordon_append_json(text, site_file(note->site));
    __cordon_append(text, ",\"line\":%u,\"column\":%u,\"message\":", note->site ? note->site->line : 0,
                    note->site ? note->site->column : 0);
    __cordon_append_json(text, note->message);
}

static void write_json_frame(const struct frame *frame, unsigned depth, void *context) {
    struct text *text = context;
    if (text->length + 1024 > text->capacity)
        return;
    __cordon_append(text, "%s{\"function\":", depth ? "," : "");
    __cordon_append_json(text, frame->function);
    __cordon_append(text, ",\"file\":");
    __cordon_append_json(text, frame->file);
    __cordon_append(text, ",\"line\":%u,\"module\":", frame->line);
    __cordon_append_json(text, frame->module);
    __cordon_append(text, ",\"offset\":%lu}", frame->offset);
}

static void write_json(struct text *text, const struct report *report, bool with_backtrace) {
    __cordon_append(text, "{\"version\":1,\"pid\":%d,\"kind\":\"%s\",", (int)getpid(), fault_names[report->fault]);
    write_json_note(text, &report->notes[0]);
    __cordon_append(text, ",\"notes\":[");
    for (unsigned index = 1; index < report->count; index++) {
        __cordon_append(text, index > 1 ? ",{" : "{");
        write_json_note(text, &report->notes[index]);
        __cordon_append(text, "}");
    }
    __cordon_append(text, "],\"backtrace\":[");
    if (with_backtrace)
        __cordon_backtrace(write_json_frame, text);
    __cordon_append(text, "]}\n");
    __cordon_flush(text);
}

static pthread_t reporter;

/* One report at a time. It waits only so long, since the reporter may be a thread that `fork` left behind. Tells
 * whether this thread was not reporting already. */
static bool take_turn(void) {
    if (__atomic_load_n(&reporter, __ATOMIC_ACQUIRE) == pthread_self())
        return false;
    for (int tries = 0; tries < 2000 && !__sync_bool_compare_and_swap(&reporter, 0, pthread_self()); tries++)
        nanosleep(&(struct timespec){0, 1000000}, NULL);
    return true;
}

/* `break __cordon_report` in a debugger stops at every failure. */
__attribute__((noinline, used)) void __cordon_report(const struct cordon_failure *failure) {
    __asm__ volatile("" : : "r"(failure) : "memory");
}

void __cordon_finish_report(const struct report *report, bool goes_on) {
    static char bytes[16384];
    if (goes_on && report->fault != FAULT_LEAK && was_seen(report)) {
        errno = report->saved_errno;
        return;
    }
    int cancel_state;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    const struct options *options = __cordon_options();
    const struct __cordon_site *site = report->notes[0].site;
    bool is_outermost = take_turn();
    (options->json ? write_json : write_text)(&(struct text){bytes, 0, sizeof bytes}, report,
                                              options->backtrace && report->fault != FAULT_LEAK);
    struct cordon_failure failure = {fault_names[report->fault], report->notes[0].message, file_name(site),
                                     site ? site->line : 0,      site ? site->column : 0,  goes_on};
    __cordon_report(&failure);
    cordon_failure_hook *hook = (cordon_failure_hook *)__atomic_load_n(hook_place(), __ATOMIC_ACQUIRE);
    if (hook && is_outermost)
        hook(&failure);
    if (!goes_on)
        __cordon_abort();
    if (is_outermost)
        __atomic_store_n(&reporter, 0, __ATOMIC_RELEASE);
    pthread_setcancelstate(cancel_state, &cancel_state);
    errno = report->saved_errno;
}
