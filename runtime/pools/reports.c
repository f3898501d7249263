/* The reports of the `pools` guard, and what the checks in ../library ask of a guard. There, a handle is the address of
 * a descriptor's `lower`, or 0 for a pointer whose pool is not known. */
#include "../src/report/report.h"
#include "pools.h"

/* An address below this is taken for a null pointer's member. */
#define NULL_LIMIT 65536

static unsigned char no_strays[65536];
struct __cordon_view __cordon_view = {.stray_filter = no_strays};

static const pool *pool_of(word handle) { return handle ? (const pool *)(handle - sizeof(word)) : &__cordon_open_pool; }

static void report_access(const void *site, const char *function, enum cordon_action action, const pool *pool,
                          word address, word size) {
    char access[160];
    __cordon_name_access(access, sizeof access, action, size, function);
    struct report report;
    if (address < NULL_LIMIT)
        __cordon_begin_null_report(&report, site, access, address);
    else
        __cordon_begin_report(&report, site, FAULT_OUT_OF_BOUNDS, "%s at %#lx, outside the pointer's pool", access,
                              address);
    if (address >= NULL_LIMIT && pool->lower < pool->upper)
        __cordon_add_note(&report, NULL, "%s has %lu byte%s at %#lx",
                          pool == &__cordon_open_pool ? "the heap of the open pool" : "the pool",
                          pool->upper - pool->lower, plural(pool->upper - pool->lower), pool->lower);
    __cordon_finish_report(&report, __cordon_recovers());
}

void __cordon_pool_fail(const void *site, const pool *pool, word address, word size) {
    report_access(site, site_text(site), ((const struct __cordon_site *)site)->action, pool, address, size);
}

void __cordon_fail_access(const void *site, const char *function, enum cordon_action action, word address, word size,
                          word handle) {
    report_access(site, function, action, pool_of(handle), address, size);
}

/* Before the program can change its environment or its directory. */
static __attribute__((constructor(101))) void read_options(void) { __cordon_options(); }

/* A pointer that came in a `va_list` may be of any pool. */
word __cordon_room(word address, word handle) {
    word room = __cordon_pool_room(pool_of(handle), address);
    return room || handle || address < NULL_LIMIT || !is_readable(address) ? room : FOREIGN_ROOM;
}

int __cordon_permits(word address, word size, word handle) { return size <= __cordon_room(address, handle); }

void *__cordon_library_state(void) {
    static __thread char state[LIBRARY_STATE_SIZE] __attribute__((aligned(16)));
    return state;
}

/* No pointer has a record here. */
word __cordon_find(word address) { return (void)address, 0; }
word __cordon_stray_at(word location, word value) { return (void)location, (void)value, 0; }
void __cordon_stray_store(word location, word value, word handle) { (void)location, (void)value, (void)handle; }
void __cordon_stray_copy(word to, word from, word size) { (void)to, (void)from, (void)size; }
