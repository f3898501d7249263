/* Lays out spans for small blocks, and gets them their pages.
 *
 * A stride is *narrow* up to BULK_STRIDE. Every page of such a span is written as it fills, so its pages can be asked
 * for in batches, and a pair of them can be one huge page. */
#include "heap.h"

#ifndef MADV_POPULATE_WRITE
#define MADV_POPULATE_WRITE 23
#endif
#ifndef MADV_COLLAPSE
#define MADV_COLLAPSE 25
#endif

/* A batch costs half as much as its page faults. */
#define POPULATED_BYTES (64ul << 10)
/* Once the heap has grown by this many spans, a huge page that stays half empty is a small loss. */
#define STEADY_GROWTH 32

static bool is_narrow(word stride) { return stride <= BULK_STRIDE; }

static bool fits_after_neighbour(const struct state *state, word index, unsigned size_class) {
    return is_narrow(class_stride(size_class)) || !state->spans[index - 1].has_short_tail;
}

static bool is_wide_span(const struct state *state, word index) {
    return index < state->heap_size >> SPAN_SHIFT && state->spans[index].kind == SPAN_SMALL &&
           !is_narrow(state->spans[index].stride);
}

/* With the heap's lock and the span's. */
static void format_span(struct state *state, word index, enum block_use use, unsigned size_class, bool may_be_short) {
    struct span *span = &state->spans[index];
    word start = span_address(state, index), stride = class_stride(size_class);
    /* The side region has no room for more slots of the smallest size. */
    span->has_short_tail = may_be_short && size_class > 0 && is_narrow(stride) && !is_wide_span(state, index + 1);
    word tail = span->has_short_tail ? round_up(BULK_STRIDE + 16, state->page_size) : SPAN_TAIL;
    span->first = (start / stride + 1) * stride;
    span->stride = (uint32_t)stride;
    span->slot_count = (uint32_t)((start + SPAN_SIZE - tail - span->first) / stride);
    span->untouched = span->cursor = 0;
    span->use = (uint8_t)use;
    span->size_class = (uint8_t)size_class;
    span->may_have_dead = use == USE_LOCAL;
    span->quick_reciprocal = 0;
    span->trimmed = true;
    span->idle_sweeps = 0;
    __cordon_set_span_entry(state, index, reciprocal_of(stride), stride);
    store_release(&span->kind, SPAN_SMALL);
}

/* The kernel may take a while to find a huge page, and would make other threads wait for it. */
static void make_huge(const struct state *state, word index) {
    if (!state->threaded)
        advise(span_address(state, index & ~1ul), HUGE_PAGE, MADV_COLLAPSE);
}

/* With the heap's lock. */
static word add_span(struct state *state, enum block_use use, unsigned size_class) {
    for (word index; (index = __cordon_take_spans(state, 1, SPAN_SIZE, 0));) {
        struct span *span = &state->spans[index];
        bool fits = fits_after_neighbour(state, index, size_class);
        /* A thread that once used this span may be looking at it, but only for a moment. */
        while (!try_lock_span(span))
            yield();
        if (fits) {
            format_span(state, index, use, size_class, true);
        } else { /* It goes to its neighbour's size, and has a tail that suits the next. */
            format_span(state, index, span[-1].use, span[-1].size_class, false);
            __cordon_offer_span(state, span);
        }
        unlock_span(span);
        if (fits)
            return index;
    }
    return 0;
}

static word grow_heap(struct state *state, enum block_use use, unsigned size_class, bool has_filled_one) {
    word signals = lock_heap(state), index = add_span(state, use, size_class);
    if (index) {
        __cordon_release_warm_pages(state);
        word regretted = smaller(state->sweep.given_back, SPAN_SIZE);
        state->sweep.given_back -= regretted;
        state->sweep.regretted += regretted;
    }
    if (index && has_filled_one && is_narrow(class_stride(size_class)) && ++state->growth > STEADY_GROWTH &&
        index % 2 == 0 && __cordon_spans_are_free(state, index + 1, 1)) {
        /* The kernel wants one page to be there. */
        store_relaxed(end_word(state->spans[index].first), END_UNUSED);
        make_huge(state, index);
    }
    unlock_heap(state, signals);
    return index;
}

/* The slots that have pages count as used before, so that the sweep gives those back if they are not wanted. */
static void turn_over(struct state *state, word index, enum block_use use, unsigned size_class) {
    struct span *span = &state->spans[index];
    word *available = available_slots(state, span), end = slots_end(span, span->untouched);
    __cordon_withdraw_span(state, span);
    memset(end_word(span->first), 0, end - span->first);
    memset(available, 0, (word)(slot_origins(state, span) + span->untouched) - (word)available);
    format_span(state, index, use, size_class, true);
    span->untouched = (uint32_t)smaller((end - span->first) / span->stride, span->slot_count);
    for (word bits = 0; bits * 64 < span->untouched; bits++)
        available[bits] = slots_before(span->untouched, bits);
    span->is_spare = span->trimmed = false;
}

static word turn_over_highest(struct state *state, enum block_use use, unsigned size_class) {
    bool any_left = false;
    for (word index = state->sweep.span_count; index-- > 1;) {
        struct span *span = &state->spans[index];
        if (!load_relaxed(&span->is_spare))
            continue;
        any_left = true;
        if (!fits_after_neighbour(state, index, size_class) || !try_lock_span(span))
            continue;
        bool is_spare = span->is_spare;
        if (is_spare)
            turn_over(state, index, use, size_class);
        unlock_span(span);
        if (is_spare)
            return index;
    }
    store_relaxed(&state->sweep.has_spare_spans, any_left);
    return 0;
}

/* Takes the pages that blocks of another size have left, so that the heap need not grow. */
static word reuse_spare_span(struct state *state, enum block_use use, unsigned size_class) {
    word signals = block_signals(), index = 0;
    /* A sweep relies on every span keeping its stride. */
    if (try_lock(&state->sweep.lock)) {
        word blocked = lock_heap(state);
        index = turn_over_highest(state, use, size_class);
        unlock_heap(state, blocked);
        __cordon_unlock_sweep(state);
    }
    restore_signals(signals);
    return index;
}

word __cordon_new_small_span(struct state *state, enum block_use use, unsigned size_class, bool has_filled_one) {
    word index =
        has_filled_one && load_relaxed(&state->sweep.has_spare_spans) ? reuse_spare_span(state, use, size_class) : 0;
    return index ? index : grow_heap(state, use, size_class, has_filled_one);
}

static bool is_filled(const struct state *state, word index) {
    const struct span *span = &state->spans[index];
    return index < load_acquire(&state->heap_size) >> SPAN_SHIFT && span->kind == SPAN_SMALL &&
           is_narrow(span->stride) && span->untouched == span->slot_count;
}

void __cordon_touch_slots(struct state *state, struct span *span, word end) {
    word index = (word)(span - state->spans), batch = round_up(slots_end(span, span->untouched), POPULATED_BYTES);
    if (is_narrow(span->stride) && batch < slots_end(span, end) && batch > span->first + POPULATED_BYTES)
        advise(batch, POPULATED_BYTES, MADV_POPULATE_WRITE);
    store_release(&span->untouched, (uint32_t)end);
    if (is_filled(state, index) && is_filled(state, index ^ 1))
        make_huge(state, index);
}
