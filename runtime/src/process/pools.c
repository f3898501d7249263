/* The objects of a program's own allocator, as told through <cordon.h>.
 *
 * The inlined look-up knows only whole blocks, so once there is an arena every look-up goes to __cordon_find. An object
 * that has ended keeps its place, dead, until a new one overlaps it. */
#include "../heap/heap.h"
#include "../report/report.h"

static struct pool *pool_at(struct state *state, word address) {
    return (struct pool *)__cordon_range_at(&state->pools, address).object;
}
static word granule_of(const struct pool *pool, word address) { return (address - pool->object.lower) / POOL_GRANULE; }

static struct pooled *new_pooled(struct state *state) {
    if (state->retired_pooled.count > RETIREMENT)
        return (struct pooled *)__cordon_new_object(state, &state->retired_pooled, sizeof(struct pooled));
    if (!state->unused_pooled_count) {
        word signals = lock_heap(state);
        state->unused_pooled_count = 1024;
        state->unused_pooled = __cordon_new_record(state, state->unused_pooled_count * sizeof(struct pooled));
        unlock_heap(state, signals);
    }
    return &state->unused_pooled[--state->unused_pooled_count];
}

/* The link, in one granule's list, to the first object that does not start before `address`. */
static struct pooled **link_to(struct pool *pool, word granule, word address) {
    struct pooled **link = &pool->granules[granule];
    while (*link && (*link)->object.lower < address)
        link = &(*link)->next;
    return link;
}

static void remove_pooled(struct state *state, struct pool *pool, struct pooled *pooled) {
    word last = granule_of(pool, pooled->end);
    for (word granule = granule_of(pool, pooled->object.lower); granule <= last; granule++)
        store_release(link_to(pool, granule, pooled->object.lower), granule == last ? pooled->next : NULL);
    __cordon_retire_object(&state->retired_pooled, &pooled->object);
}

static void remove_overlapping(struct state *state, struct pool *pool, word lower, word upper) {
    for (word granule = granule_of(pool, lower); granule <= granule_of(pool, upper); granule++) {
        for (struct pooled *pooled = pool->granules[granule], *next; pooled && pooled->object.lower < upper;
             pooled = next) {
            next = pooled->next;
            if (pooled->end > lower)
                remove_pooled(state, pool, pooled);
        }
    }
}

static void remove_pool(struct state *state, struct pool *pool) {
    remove_overlapping(state, pool, pool->object.lower, pool->object.upper);
    word signals = lock_heap(state);
    __cordon_remove_range(&state->pools, pool->object.lower);
    pool->next_unused = state->unused_pools;
    state->unused_pools = pool;
    unlock_heap(state, signals);
}

static void remove_pools(struct state *state, word start, word size) {
    for (word lower; (lower = __cordon_range_at(&state->pools, start).lower) < start + size;)
        remove_pool(state, pool_at(state, lower));
}

void __cordon_drop_pools(struct state *state, word start, word size) {
    /* An arena that only surrounds the range stays. */
    word lower = __cordon_range_at(&state->pools, start).lower;
    if (lower < start || lower >= start + size)
        return;
    lock(&state->pools_lock);
    remove_pools(state, start, size);
    unlock(&state->pools_lock);
}

static void divert_look_ups(struct state *state) {
    state->has_pools = true;
    for (word index = 0; index < state->heap_size >> SPAN_SHIFT; index++)
        state->spans[index].quick_reciprocal = 0;
    for (struct module *module = state->modules; module; module = module->next)
        __cordon_publish_view(state, module->view);
}

void __cordon_arena_begin(void *start, word size) {
    struct state *state = started_state();
    if (!start || !size)
        return;
    lock(&state->pools_lock);
    remove_pools(state, (word)start, size);
    word table_size = (size / POOL_GRANULE + 1) * sizeof(struct pooled *), signals = lock_heap(state);
    /* No handle refers to an arena's record, so it need not wait. */
    struct pool *pool = state->unused_pools ? state->unused_pools : __cordon_new_record(state, sizeof *pool);
    state->unused_pools = pool->next_unused;
    /* A table is empty when its arena ends, and stays with the record. */
    if (table_size > pool->table_size) {
        pool->granules = __cordon_new_record(state, table_size);
        store_release(&pool->table_size, table_size);
    }
    describe_object(&pool->object, OBJECT_POOLED, (word)start, (word)start + size, NULL);
    __cordon_insert_range(state, &state->pools, (struct range){(word)start, (word)start + size, &pool->object, NULL});
    if (!state->has_pools)
        divert_look_ups(state);
    unlock_heap(state, signals);
    unlock(&state->pools_lock);
}

void __cordon_arena_end(void *start) {
    struct state *state = started_state();
    lock(&state->pools_lock);
    remove_pools(state, (word)start, 1);
    unlock(&state->pools_lock);
}

void __cordon_arena_reset(void *start) {
    struct state *state = started_state();
    lock(&state->pools_lock);
    const struct pool *pool = pool_at(state, (word)start);
    for (word granule = 0; pool && granule <= granule_of(pool, pool->object.upper); granule++)
        for (struct pooled *pooled = pool->granules[granule]; pooled; pooled = pooled->next)
            store_relaxed(&pooled->object.upper, 0);
    unlock(&state->pools_lock);
}

static void insert_pooled(struct state *state, struct pool *pool, word lower, word upper) {
    struct pooled *pooled = new_pooled(state);
    word first = granule_of(pool, lower), last = granule_of(pool, upper);
    pooled->end = upper;
    pooled->next = *link_to(pool, last, lower);
    pooled->touches = NULL;
    for (struct pooled *other = pool->granules[first]; other; other = other->next)
        if (other->end == lower)
            pooled->touches = other;
    if (pooled->next && pooled->next->object.lower == upper)
        pooled->next->touches = pooled;
    describe_object(&pooled->object, OBJECT_POOLED, lower, upper, NULL);
    for (word granule = first; granule <= last; granule++)
        store_release(link_to(pool, granule, lower), pooled);
}

void *__cordon_object_begin(void *start, word size) {
    struct state *state = started_state();
    word lower = (word)start;
    lock(&state->pools_lock);
    struct pool *pool = pool_at(state, lower);
    if (pool && size && size <= pool->object.upper - lower) {
        remove_overlapping(state, pool, lower, lower + size);
        insert_pooled(state, pool, lower, lower + size);
    }
    unlock(&state->pools_lock);
    return start;
}

void __cordon_object_end(void *start) {
    struct state *state = started_state();
    lock(&state->pools_lock);
    struct pool *pool = pool_at(state, (word)start);
    struct pooled *pooled = pool ? *link_to(pool, granule_of(pool, (word)start), (word)start) : NULL;
    bool is_second = pooled && pooled->object.lower == (word)start &&
                     !__atomic_exchange_n(&pooled->object.upper, 0, __ATOMIC_RELAXED);
    unlock(&state->pools_lock);
    if (is_second)
        __cordon_fail(NULL, FAULT_INVALID_FREE, handle_of(&pooled->object),
                      "ending an object of the program's own allocator a second time");
}
