/* The objects of a program's own allocator, as told through <cordon.h>.
 *
 * The inlined look-up knows only whole blocks, so once there is an arena every look-up goes to __cordon_find. An object
 * that has ended keeps its place, dead, until a new one overlaps it. */
#include "../heap/heap.h"
#include "../report/report.h"

static struct arena *arena_at(struct state *state, word address) {
    return (struct arena *)__cordon_range_at(&state->arenas, address).object;
}

static word granule_of(const struct arena *arena, word address) {
    return (address - arena->object.lower) / ARENA_GRANULE;
}

static struct carved *new_carved(struct state *state) {
    if (state->retired_carved.count > RETIREMENT)
        return (struct carved *)__cordon_new_object(state, &state->retired_carved, sizeof(struct carved));
    if (!state->unused_carved_count) {
        word signals = lock_heap(state);
        state->unused_carved_count = 1024;
        state->unused_carved = __cordon_new_record(state, state->unused_carved_count * sizeof(struct carved));
        unlock_heap(state, signals);
    }
    return &state->unused_carved[--state->unused_carved_count];
}

/* The link, in one granule's list, to the first object that does not start before `address`. */
static struct carved **link_to(struct arena *arena, word granule, word address) {
    struct carved **link = &arena->granules[granule];
    while (*link && (*link)->object.lower < address)
        link = &(*link)->next;
    return link;
}

static void remove_carved(struct state *state, struct arena *arena, struct carved *carved) {
    word last = granule_of(arena, carved->end);
    for (word granule = granule_of(arena, carved->object.lower); granule <= last; granule++)
        store_release(link_to(arena, granule, carved->object.lower), granule == last ? carved->next : NULL);
    __cordon_retire_object(&state->retired_carved, &carved->object);
}

static void remove_overlapping(struct state *state, struct arena *arena, word lower, word upper) {
    for (word granule = granule_of(arena, lower); granule <= granule_of(arena, upper); granule++) {
        for (struct carved *carved = arena->granules[granule], *next; carved && carved->object.lower < upper;
             carved = next) {
            next = carved->next;
            if (carved->end > lower)
                remove_carved(state, arena, carved);
        }
    }
}

static void remove_arena(struct state *state, struct arena *arena) {
    remove_overlapping(state, arena, arena->object.lower, arena->object.upper);
    word signals = lock_heap(state);
    __cordon_remove_range(&state->arenas, arena->object.lower);
    arena->next_unused = state->unused_arenas;
    state->unused_arenas = arena;
    unlock_heap(state, signals);
}

static void remove_arenas(struct state *state, word start, word size) {
    for (word lower; (lower = __cordon_range_at(&state->arenas, start).lower) < start + size;)
        remove_arena(state, arena_at(state, lower));
}

void __cordon_drop_arenas(struct state *state, word start, word size) {
    /* An arena that only surrounds the range stays. */
    word lower = __cordon_range_at(&state->arenas, start).lower;
    if (lower < start || lower >= start + size)
        return;
    lock(&state->arenas_lock);
    remove_arenas(state, start, size);
    unlock(&state->arenas_lock);
}

static void divert_look_ups(struct state *state) {
    state->has_arenas = true;
    for (word index = 0; index < state->heap_size >> SPAN_SHIFT; index++)
        state->spans[index].quick_reciprocal = 0;
    for (struct module *module = state->modules; module; module = module->next)
        __cordon_publish_view(state, module->view);
}

void __cordon_arena_begin(void *start, word size) {
    struct state *state = started_state();
    if (!start || !size)
        return;
    lock(&state->arenas_lock);
    remove_arenas(state, (word)start, size);
    word table_size = (size / ARENA_GRANULE + 1) * sizeof(struct carved *), signals = lock_heap(state);
    /* No handle refers to an arena's record, so it need not wait. */
    struct arena *arena = state->unused_arenas ? state->unused_arenas : __cordon_new_record(state, sizeof *arena);
    state->unused_arenas = arena->next_unused;
    /* A table is empty when its arena ends, and stays with the record. */
    if (table_size > arena->table_size) {
        arena->granules = __cordon_new_record(state, table_size);
        store_release(&arena->table_size, table_size);
    }
    describe_object(&arena->object, OBJECT_CARVED, (word)start, (word)start + size, NULL);
    __cordon_insert_range(state, &state->arenas, (struct range){(word)start, (word)start + size, &arena->object, NULL});
    if (!state->has_arenas)
        divert_look_ups(state);
    unlock_heap(state, signals);
    unlock(&state->arenas_lock);
}

void __cordon_arena_end(void *start) {
    struct state *state = started_state();
    lock(&state->arenas_lock);
    remove_arenas(state, (word)start, 1);
    unlock(&state->arenas_lock);
}

void __cordon_arena_reset(void *start) {
    struct state *state = started_state();
    lock(&state->arenas_lock);
    const struct arena *arena = arena_at(state, (word)start);
    for (word granule = 0; arena && granule <= granule_of(arena, arena->object.upper); granule++)
        for (struct carved *carved = arena->granules[granule]; carved; carved = carved->next)
            store_relaxed(&carved->object.upper, 0);
    unlock(&state->arenas_lock);
}

static void insert_carved(struct state *state, struct arena *arena, word lower, word upper) {
    struct carved *carved = new_carved(state);
    word first = granule_of(arena, lower), last = granule_of(arena, upper);
    carved->end = upper;
    carved->next = *link_to(arena, last, lower);
    carved->touches = NULL;
    for (struct carved *other = arena->granules[first]; other; other = other->next)
        if (other->end == lower)
            carved->touches = other;
    if (carved->next && carved->next->object.lower == upper)
        carved->next->touches = carved;
    describe_object(&carved->object, OBJECT_CARVED, lower, upper, NULL);
    for (word granule = first; granule <= last; granule++)
        store_release(link_to(arena, granule, lower), carved);
}

void *__cordon_object_begin(void *start, word size) {
    struct state *state = started_state();
    word lower = (word)start;
    lock(&state->arenas_lock);
    struct arena *arena = arena_at(state, lower);
    if (arena && size && size <= arena->object.upper - lower) {
        remove_overlapping(state, arena, lower, lower + size);
        insert_carved(state, arena, lower, lower + size);
    }
    unlock(&state->arenas_lock);
    return start;
}

void __cordon_object_end(void *start) {
    struct state *state = started_state();
    lock(&state->arenas_lock);
    struct arena *arena = arena_at(state, (word)start);
    struct carved *carved = arena ? *link_to(arena, granule_of(arena, (word)start), (word)start) : NULL;
    bool is_second = carved && carved->object.lower == (word)start &&
                     !__atomic_exchange_n(&carved->object.upper, 0, __ATOMIC_RELAXED);
    unlock(&state->arenas_lock);
    if (is_second)
        __cordon_fail(NULL, FAULT_INVALID_FREE, handle_of(&carved->object),
                      "ending an object of the program's own allocator a second time");
}
