/* The load barrier of a sweep that scans the heap while the program runs.
 *
 * Such a scan would miss a pointer that moves from a place that it has not reached to one that it has passed. So the
 * filter of stray pointers is filled for that time: guarded code then shows the library every pointer that it loads
 * and every range that it copies, and a dead block that one points to is no longer a candidate for reuse. */
#include "../core.h"

void __cordon_keep_pointed_to(struct state *state, word value) {
    if (!in_heap(state, value))
        return;
    word block = heap_handle(state, value);
    if (!handle_is_block(block) || handle_is_live(block))
        return;
    struct span *span = span_at(state, block);
    if (span->kind == SPAN_LARGE) {
        store_relaxed(&span->has_candidates, false);
    } else if (span->kind == SPAN_SMALL) {
        word slot = slot_at(span, block);
        store_relaxed(&span->may_have_dead, true);
        __atomic_fetch_or(&span->spared, 1ul << slot / 64 % 64, __ATOMIC_RELAXED);
        if (slot < span->slot_count)
            __atomic_fetch_and(&candidate_slots(state, span)[slot / 64], ~(1ul << slot % 64), __ATOMIC_RELAXED);
    }
}

/* The filter's counts use the low seven bits. */
void __cordon_set_barrier(struct state *state, bool raised) {
    const word top_bits = 0x8080808080808080ul;
    word *filter = (word *)state->strays.filter;
    store_release(&state->sweep.concurrent, raised);
    for (word index = 0; index < sizeof state->strays.filter / 8; index++) {
        if (raised)
            __atomic_fetch_or(&filter[index], top_bits, __ATOMIC_RELAXED);
        else
            __atomic_fetch_and(&filter[index], ~top_bits, __ATOMIC_RELAXED);
    }
    if (raised)
        __cordon_set_strays_exist(state, true);
}
