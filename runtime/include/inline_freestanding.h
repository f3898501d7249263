/* Reports a failed check with no library at all: it calls the program's handler, if there is one, and then traps. */

extern void __cordon_handler(const char *kind, const char *file, unsigned line, const char *message) __asm__(
    "cordon_on_failure") __attribute__((__weak__));

/* Weak, so that a program has one copy. */
__attribute__((__weak__, __visibility__("hidden"), __cold__)) void __cordon_tell_handler(const void *record) {
    static const char kinds[][17] = {"out-of-bounds", "null",       "use-after-free", "invalid-free",     "forged-pointer",
                                     "bad-call",      "format",     "terminator",     "pointer-overflow", "failed-check",
                                     "bad-bounds",    "bad-arithmetic", "union-tag"};
    const struct __cordon_site *site = (const struct __cordon_site *)record;
    if (__cordon_handler)
        __cordon_handler(kinds[site->fault], site->file ? (const char *)record + site->file : "", site->line,
                         site->text ? (const char *)record + site->text : "");
}

static __attribute__((__cold__, __noinline__, __noreturn__, __unused__)) void __cordon_stop(const void *site) {
    __cordon_tell_handler(site);
    __builtin_trap();
}

static __inline__ void __cordon_log(const void *site) { __cordon_tell_handler(site); }
