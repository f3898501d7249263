/* Finds the dead blocks, and marks every place in the heap that some word points to. */
#include "heap.h"

static word *marks(const struct state *state) { return (word *)state->marks.base; }

void __cordon_mark_from(struct state *state, word start, word end) {
    word base = state->heap_base, size = state->sweep.span_count << SPAN_SHIFT, *batch = state->sweep.batch,
         *bits = marks(state);
    state->sweep.scanned += end - start;
    for (const word *next = (const word *)start, *stop; next < (const word *)end; next = stop) {
        stop = (const word *)smaller((word)(next + SCAN_BATCH), end);
        /* Pointers are gathered first, since a branch on each word would be mispredicted too often. */
        word count = 0;
#pragma GCC unroll 4
        for (; next < stop; next++) {
            word offset = load_relaxed(next) - base;
            batch[count] = offset;
            count += offset < size;
        }
        for (word index = 0; index < count; index++)
            bits[batch[index] / 16 / 64] |= 1ul << (batch[index] / 16 % 64);
    }
}

bool __cordon_is_marked(const struct state *state, word start, word size) {
    word first = (start - state->heap_base) / 16, last = (start + size - 1 - state->heap_base) / 16;
    const word *bits = marks(state);
    word mask = ~0ul << first % 64;
    for (word index = first / 64; index < last / 64; index++, mask = ~0ul)
        if (bits[index] & mask)
            return true;
    return bits[last / 64] & mask & ~0ul >> (63 - last % 64);
}

void __cordon_clear_marks(struct state *state) {
    word size = state->sweep.span_count * MARKS_SIZE;
    if (size > SPAN_SIZE) {
        __cordon_release_memory(state, state->marks.base, state->marks.base + size);
        return;
    }
    /* A page that was never written stays unmapped. */
    for (word *line = marks(state); line < marks(state) + size / 8; line += 8)
        if (line[0] | line[1] | line[2] | line[3] | line[4] | line[5] | line[6] | line[7])
            memset(line, 0, 64);
}

/* The program may be running. A block that is dead and not available stays so until this sweep says otherwise. */
void __cordon_survey_span(struct state *state, struct span *span) {
    unsigned kind = load_acquire(&span->kind);
    if (kind == SPAN_LARGE)
        span->has_candidates = load_acquire(&span->released);
    if (kind != SPAN_SMALL)
        return;
    const word *available = available_slots(state, span);
    word *candidates = candidate_slots(state, span), touched = load_acquire(&span->untouched), stride = span->stride,
         any = 0;
    for (word index = 0; index * 64 < touched; index++) {
        word taken = ~load_acquire(&available[index]) & slots_before(touched, index), dead = 0;
        word ends = span->first + index * 64 * stride - 8;
        for (; taken; taken &= taken - 1) {
            word end = load_relaxed((const word *)(ends + (word)__builtin_ctzl(taken) * stride));
            dead |= taken & -taken & -(word)(end < DEAD_LIMIT && end != END_RESERVED);
        }
        candidates[index] = dead;
        any |= dead;
    }
    span->has_candidates = any != 0;
}

static void mark_from_block(struct state *state, word block) {
    word end = handle_upper(block);
    /* The program may have protected a page of it. */
    if (end >= DEAD_LIMIT)
        __cordon_scan_carefully(state, block, end, __cordon_mark_from);
}

/* Runs of slots are scanned whole, with the end words between them, which only point into live blocks. */
void __cordon_mark_from_span(struct state *state, const struct span *span) {
    unsigned kind = load_acquire(&span->kind);
    if (kind == SPAN_LARGE)
        mark_from_block(state, span->first);
    if (kind != SPAN_SMALL)
        return;
    const word *available = available_slots(state, span), *candidates = candidate_slots(state, span);
    word touched = load_acquire(&span->untouched), stride = span->stride;
    for (word index = 0; index * 64 < touched; index++) {
        word live =
            ~(load_relaxed(&available[index]) | load_relaxed(&candidates[index])) & slots_before(touched, index);
        while (live) {
            unsigned start, length = take_run(&live, &start);
            word block = span->first + (index * 64 + start) * stride, end = block + length * stride;
            if (stride <= BULK_STRIDE)
                __cordon_mark_from(state, block, end - SLOT_OVERHEAD);
            else
                for (; block < end; block += stride)
                    mark_from_block(state, block);
        }
    }
}
