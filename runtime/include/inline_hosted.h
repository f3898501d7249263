/* Reports a failed check with the C library alone, for files that need no run-time library. */

extern int __cordon_dprintf(int, const char *, ...) __asm__("dprintf");
extern void __cordon_abort(void) __asm__("abort") __attribute__((__noreturn__));

static __inline__ __attribute__((__cold__)) void __cordon_print_failure(const void *record) {
    static const char kinds[][17] = {"out-of-bounds", "null",       "use-after-free", "invalid-free",
                                     "forged-pointer", "bad-call",  "format",         "terminator",
                                     "pointer-overflow", "failed-check", "bad-bounds", "bad-arithmetic",
                                     "union-tag",     "compartment", "flow",          "policy"};
    const struct __cordon_site *site = (const struct __cordon_site *)record;
    const char *file = site->file ? (const char *)record + site->file : "?";
    const char *text = site->text ? (const char *)record + site->text : "a check failed";
    __cordon_dprintf(2, "%s:%u:%u: cordon: %s: %s\n", file, site->line, (unsigned)site->column, kinds[site->fault], text);
}

static __attribute__((__cold__, __noinline__, __noreturn__, __unused__)) void __cordon_stop(const void *site) {
    __cordon_print_failure(site);
    __cordon_abort();
}

/* Logs each site once, as far as its small table can tell. */
static __attribute__((__cold__, __noinline__, __unused__)) void __cordon_log(const void *site) {
    static const void *logged[251];
    if (__atomic_exchange_n(&logged[(__cordon_word)site % 251], site, 0) != site)
        __cordon_print_failure(site);
}
