/* Fills threads' caches from the spans of small blocks.
 *
 * There are no lists of free blocks. A span has a bitmap of available slots, which only the sweep adds to, and a cache
 * takes one word of it at a time, in the order of addresses. */
#include "heap.h"

/* At most this much is zeroed ahead of its use, so that it is still in the processor's cache then. */
#define REFILL_BYTES 8192
/* Up to this stride, scattered slots are zeroed one by one: runs of varying length would be mispredicted. */
#define SCATTERED_STRIDE 128
/* A span that is filling up gets its pages in batches of this size, which costs half as much as their faults. */
#define POPULATED_BYTES (64ul << 10)

#ifndef MADV_POPULATE_WRITE
#define MADV_POPULATE_WRITE 23
#endif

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
    span->untouched = span->cursor = 0;
    span->use = (uint8_t)use;
    span->size_class = (uint8_t)size_class;
    span->trimmed = true;
    span->idle_sweeps = 0;
    __cordon_set_span_entry(state, index, reciprocal_of(stride), stride);
    store_release(&span->kind, SPAN_SMALL);
    unlock_span(span);
}

static word new_span(struct state *state, enum block_use use, unsigned size_class) {
    word signals = lock_heap(state), index = __cordon_take_spans(state, 1, SPAN_SIZE, 0);
    if (index) {
        format_span(state, index, use, size_class);
        __cordon_release_warm_pages(state);
        word regretted = smaller(state->sweep.given_back, SPAN_SIZE);
        state->sweep.given_back -= regretted;
        state->sweep.regretted += regretted;
    }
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

/* A slot whose end word is zero is not dead, so the sweep leaves it alone. */
static void zero_slots(word base, word stride, word slots) {
    word first = (word)end_word(base);
    bool is_one_run = !((slots + (slots & -slots)) & slots);
    if (stride > BULK_STRIDE) {
        for (; slots; slots &= slots - 1)
            store_relaxed((word *)(first + (word)__builtin_ctzl(slots) * stride), END_UNUSED);
    } else if (stride <= SCATTERED_STRIDE && !is_one_run) {
        for (; slots; slots &= slots - 1) {
            volatile word_pair *slot = (word_pair *)(first + (word)__builtin_ctzl(slots) * stride);
            for (word index = 0; index < stride / sizeof *slot; index++)
                slot[index] = (word_pair){0, 0};
        }
    } else {
        while (slots) {
            unsigned start, length = take_run(&slots, &start);
            memset((void *)(first + start * stride), 0, length * stride);
        }
    }
}

/* Slots are about to be used for the first time, up to slot `end`. */
static void populate(const struct span *span, word end) {
    word from = round_up(span->first + (word)span->untouched * span->stride, POPULATED_BYTES);
    if (span->stride <= BULK_STRIDE && from < span->first + end * span->stride &&
        from > span->first + POPULATED_BYTES &&
        from + POPULATED_BYTES <= span->first + (span->slot_count + 1ul) * span->stride)
        advise(from, POPULATED_BYTES, MADV_POPULATE_WRITE);
}

/* The slots are zeroed before they leave the bitmap, so the sweep never takes them for dead blocks. */
static bool fill_from(struct state *state, struct span *span, struct cache *cache, word limit) {
    word *available = available_slots(state, span), words = (span->untouched + 63) / 64, index = span->cursor,
         stride = span->stride;
    if (limit * stride > REFILL_BYTES)
        limit = larger(REFILL_BYTES / span->stride, 1);
    while (index < words && !available[index])
        index++;
    span->cursor = (uint32_t)index;
    word slots;
    if (index < words) {
        slots = lowest_bits(available[index], limit);
        zero_slots(span->first + index * 64 * stride, stride, slots);
        store_release(&available[index], available[index] & ~slots);
    } else if (span->untouched < span->slot_count) {
        index = span->untouched / 64;
        word end = smaller(smaller(span->untouched + limit, (index + 1) * 64), span->slot_count);
        slots = slots_before(end, index) & ~slots_before(span->untouched, index);
        populate(span, end);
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

/* The span that a cache names may have become anything since. */
static bool lock_if_suitable(struct span *span, enum block_use use, unsigned size_class) {
    if (!try_lock_span(span))
        return false;
    if (span->kind == SPAN_SMALL && span->use == use && span->size_class == size_class)
        return true;
    unlock_span(span);
    return false;
}

/* After a sweep, a cache starts again from the lowest span with room. */
static void start_again(struct state *state, struct cache *cache, enum block_use use, unsigned size_class,
                        uint8_t owner) {
    struct span *span = &state->spans[cache->span];
    if (cache->span && span->owner == owner && lock_if_suitable(span, use, size_class)) {
        __cordon_offer_span(state, span);
        unlock_span(span);
    }
    cache->sweep_seen = load_relaxed(&state->sweep.number);
    cache->span = cache->foraging = 0;
}

word __cordon_refill(struct state *state, struct thread *thread, struct cache *cache, enum block_use use,
                     unsigned size_class) {
    uint8_t owner = thread ? thread->number : 0;
    if (cache->sweep_seen != load_relaxed(&state->sweep.number))
        start_again(state, cache, use, size_class, owner);
    for (;;) {
        struct span *span = &state->spans[cache->span];
        if (cache->span && lock_if_suitable(span, use, size_class)) {
            bool filled = fill_from(state, span, cache, thread ? 64 : 1);
            unlock_span(span);
            if (filled)
                return count_bits(cache->slots) * cache->stride;
        }
        word index = __cordon_claim_span(state, cache, use, size_class, owner);
        cache->span = index ? index : new_span(state, use, size_class);
        if (!cache->span)
            return 0;
        store_relaxed(&state->spans[cache->span].owner, owner);
        store_relaxed(&state->sweep.allocated, true);
    }
}
