/* Fills threads' caches from the spans of small blocks.
 *
 * There are no lists of free blocks. A span has a bitmap of available slots, which only the sweep adds to, and a cache
 * takes one word of it at a time, in the order of addresses. */
#include "heap.h"

/* At most this much is zeroed ahead of its use, so that it is still in the processor's cache then. */
#define REFILL_BYTES 8192

static void format_span(struct state *state, word index, enum block_use use, unsigned size_class) {
    struct span *span = &state->spans[index];
    word start = span_address(state, index), stride = class_stride(size_class);
    /* A thread that once used this span may be looking at it, but only for a moment. */
    while (!try_lock_span(span))
        yield();
    span->first = (start / stride + 1) * stride;
    span->stride = (uint32_t)stride;
    span->may_have_dead = use == USE_LOCAL;
    span->slot_count = (uint32_t)((start + SPAN_SIZE - SPAN_TAIL - span->first) / stride);
    span->untouched = span->cursor = span->next = 0;
    span->use = (uint8_t)use;
    span->size_class = (uint8_t)size_class;
    span->trimmed = true;
    span->idle_sweeps = 0;
    __cordon_set_span_entry(state, index, ~0ul / stride + 1, stride);
    store_release(&span->kind, SPAN_SMALL);
    unlock_span(span);
}

static uint32_t next_span(struct state *state, enum block_use use, unsigned size_class) {
    word signals = lock_heap(state);
    uint32_t *list = &state->spans_with_room[use][size_class], index = *list;
    if (index) {
        *list = state->spans[index].next;
        state->spans[index].next = 0;
    } else if ((index = (uint32_t)__cordon_take_spans(state, 1, SPAN_SIZE, 0))) {
        format_span(state, index, use, size_class);
        __cordon_release_warm_pages(state);
        word regretted = smaller(state->sweep.given_back, SPAN_SIZE);
        state->sweep.given_back -= regretted;
        state->sweep.regretted += regretted;
    }
    state->sweep.allocated = true;
    unlock_heap(state, signals);
    return index;
}

static word lowest_bits(word bits, word count) {
    if (count >= 64)
        return bits;
    word rest = bits;
    while (rest && count-- > 0)
        rest &= rest - 1;
    return bits ^ rest;
}

static void reserve_slots(word base, word stride, word slots, bool dirty) {
    for (word rest = slots; rest;) {
        unsigned start, length = take_run(&rest, &start);
        word block = base + start * stride, end = block + length * stride;
        if (dirty && stride <= BULK_STRIDE)
            memset((void *)block, 0, length * stride - SLOT_OVERHEAD);
        for (; block < end; block += stride)
            store_relaxed(end_word(block), END_RESERVED);
    }
}

/* The slots are marked as reserved before they leave the bitmap, so the sweep never takes them for dead blocks. */
static bool fill_from(struct state *state, struct span *span, struct cache *cache, word limit) {
    word *available = available_slots(state, span), words = (span->untouched + 63) / 64, index = span->cursor,
         stride = span->stride;
    limit = smaller(limit, larger(REFILL_BYTES / stride, 1));
    while (index < words && !available[index])
        index++;
    span->cursor = (uint32_t)index;
    word slots;
    if (index < words) {
        slots = lowest_bits(available[index], limit);
        reserve_slots(span->first + index * 64 * stride, stride, slots, true);
        store_release(&available[index], available[index] & ~slots);
    } else if (span->untouched < span->slot_count) {
        index = span->untouched / 64;
        word end = smaller(smaller(span->untouched + limit, (index + 1) * 64), span->slot_count);
        slots = slots_before(end, index) & ~slots_before(span->untouched, index);
        reserve_slots(span->first + index * 64 * stride, stride, slots, false);
        store_release(&span->untouched, (uint32_t)end);
    } else {
        return false;
    }
    cache->dirty = span->cursor < words;
    span->idle_sweeps = 0;
    cache->base = span->first + index * 64 * stride;
    cache->origins = slot_origins(state, span) + index * 64;
    cache->stride = (uint32_t)stride;
    cache->slots = slots;
    return true;
}

bool __cordon_refill(struct state *state, struct cache *cache, enum block_use use, unsigned size_class, word limit) {
    /* After a sweep, start again from the lowest span with room. */
    if (cache->sweep_seen != load_relaxed(&state->sweep.number))
        cache->span = 0;
    for (;;) {
        struct span *span = &state->spans[cache->span];
        if (cache->span && try_lock_span(span)) {
            bool filled = span->kind == SPAN_SMALL && span->use == use && span->size_class == size_class &&
                          fill_from(state, span, cache, limit);
            unlock_span(span);
            if (filled)
                return true;
        }
        cache->span = next_span(state, use, size_class);
        cache->sweep_seen = load_relaxed(&state->sweep.number);
        if (!cache->span)
            return false;
    }
}
