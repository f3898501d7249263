/* Fills threads' caches from the spans of small blocks.
 *
 * There are no lists of free blocks. A span has a bitmap of available slots, which only the sweep adds to, and a cache
 * takes one word of it at a time, in the order of addresses. */
#include "heap.h"

/* At most this much is zeroed ahead of its use, so that it is still in the processor's cache then. */
#define REFILL_BYTES 8192
/* Up to this stride, scattered slots are zeroed one by one: runs of varying length would be mispredicted. */
#define SCATTERED_STRIDE 128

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
        if (unlikely(span->trimmed))
            __atomic_fetch_add(&state->sweep.regretted, count_bits(slots) * stride, __ATOMIC_RELAXED);
        zero_slots(span->first + index * 64 * stride, stride, slots);
        store_release(&available[index], available[index] & ~slots);
    } else if (span->untouched < span->slot_count) {
        index = span->untouched / 64;
        word end = smaller(smaller(span->untouched + limit, (index + 1) * 64), span->slot_count);
        slots = slots_before(end, index) & ~slots_before(span->untouched, index);
        __cordon_touch_slots(state, span, end);
    } else {
        return false;
    }
    cache->dirty = span->cursor < words;
    span->idle_sweeps = 0;
    span->is_spare = false;
    cache->base = span->first + index * 64 * stride;
    cache->origins = slot_origins(state, span) + index * 64;
    cache->stride = (uint32_t)stride;
    cache->slots = slots;
    return true;
}

static bool is_suitable(const struct span *span, enum block_use use, unsigned size_class) {
    return load_relaxed(&span->kind) == SPAN_SMALL && span->use == use && span->size_class == size_class;
}

/* The span that a cache names may have become anything since. */
static bool lock_if_suitable(struct span *span, enum block_use use, unsigned size_class) {
    if (!is_suitable(span, use, size_class) || !try_lock_span(span))
        return false;
    if (is_suitable(span, use, size_class))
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
        cache->span = index ? index : __cordon_new_small_span(state, use, size_class, cache->span != 0);
        if (!cache->span)
            return 0;
        store_relaxed(&state->spans[cache->span].owner, owner);
        store_relaxed(&state->sweep.allocated, true);
    }
}
