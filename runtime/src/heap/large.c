/* Large blocks, each of which has whole spans. Beyond a block's end, its spans hold only zeroes. */
#include "heap.h"

#define LARGEST_BLOCK (1ul << 46)

static word spans_for(word size) { return round_up(size + SPAN_TAIL, SPAN_SIZE) >> SPAN_SHIFT; }

static void join_spans(struct state *state, word block, word from, word count) {
    for (word index = from; index < from + count; index++) {
        __cordon_set_span_entry(state, index, reciprocal_of(span_address(state, index)), block);
        state->spans[index].kind = SPAN_CONTINUED;
    }
}

word __cordon_allocate_large(struct state *state, word size, word align, enum block_use use, unsigned origin) {
    if (size > LARGEST_BLOCK || align > LARGEST_BLOCK)
        return 0;
    word signals = lock_heap(state), count = spans_for(size), block = 0, supplied[WARM_COUNT] = {0};
    /* A block that has grown once will grow again. */
    word headroom = use == USE_HEAP && (origin & ORIGIN_REALLOCATED) ? count : 0;
    word index = __cordon_take_spans(state, count, larger(align, SPAN_SIZE), headroom);
    if (index) {
        struct span *span = &state->spans[index];
        block = span->first = span_address(state, index);
        join_spans(state, block, index, count);
        span->use = (uint8_t)use;
        span->length = (uint32_t)count;
        span->origin = (uint16_t)origin;
        span->released = false;
        span->chained = 0;
        span->warm_spans = 0;
        if (size >= 3 * SPAN_SIZE && !state->warm_count)
            __cordon_prefer_huge_pages(block, size);
        __cordon_supply_pages(state, block, size, supplied);
        *end_word(block) = block + size;
        store_release(&span->kind, SPAN_LARGE);
    }
    unlock_heap(state, signals);
    for (word part = 0; block && part < smaller(count, WARM_COUNT); part++)
        memset((void *)(block + (part << SPAN_SHIFT)), 0, supplied[part]);
    return block;
}

bool __cordon_resize_large(struct state *state, word block, word size) {
    struct span *span = span_at(state, block);
    word old_end = *end_word(block), count = spans_for(size);
    if (size > LARGEST_BLOCK)
        return false;
    if (count > span->length) {
        word signals = lock_heap(state), next = span_index(state, block) + span->length;
        bool fits = __cordon_spans_are_free(state, next, count - span->length);
        if (fits) {
            join_spans(state, block, next, count - span->length);
            span->length = (uint32_t)count;
            __cordon_release_warm_pages(state);
        }
        unlock_heap(state, signals);
        if (!fits)
            return false;
    }
    store_relaxed(end_word(block), block + size);
    if (block + size < old_end)
        __cordon_release_memory(state, block + size, round_up(old_end, state->page_size));
    return true;
}

/* Only its addresses wait for the sweep, so it counts for less than its size. */
void __cordon_release_large(struct state *state, word block, word size) {
    __cordon_retire_pages(state, block, size);
    store_release(&span_at(state, block)->released, true);
    __cordon_count_freed(state, spans_for(size) * (SPAN_SIZE / 16), false);
}
