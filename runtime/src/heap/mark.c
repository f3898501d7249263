/* Finds the dead blocks, and then spares those that some word points to.
 *
 * The survey marks each candidate for reuse in its span's bitmap, and every 16 bytes of it in the *marks*. Scanning a
 * word is then one test, which hardly ever succeeds. */
#include "heap.h"

/* Up to this stride, reading every end word in a row is quicker than picking out the slots in use. */
#define DENSE_STRIDE 256

static word *marks(const struct state *state) { return (word *)state->marks.base; }

void __cordon_set_marks(struct state *state, word start, word size, bool marked) {
    word first = (start - state->heap_base) / 16, last = (start + size - 1 - state->heap_base) / 16;
    word *bits = marks(state), mask = ~0ul << first % 64;
    for (word index = first / 64; index <= last / 64; index++, mask = ~0ul) {
        mask &= index < last / 64 ? ~0ul : ~0ul >> (63 - last % 64);
        bits[index] = marked ? bits[index] | mask : bits[index] & ~mask;
    }
}

static __attribute__((noinline, cold)) void spare(struct state *state, word address) {
    word block = heap_handle(state, address);
    __cordon_set_marks(state, block, slot_size(state, block), false);
    __cordon_keep_pointed_to(state, address);
}

void __cordon_spare_from(struct state *state, word start, word end) {
    word base = state->heap_base, size = state->sweep.span_count << SPAN_SHIFT;
    const word *bits = marks(state);
    state->sweep.scanned += end - start;
#pragma GCC unroll 4
    for (const word *next = (const word *)start; next < (const word *)end; next++) {
        /* A branch on whether it points into the heap would be mispredicted too often. Nothing at `size` is marked. */
        word offset = smaller(load_relaxed(next) - base, size);
        if (unlikely(bits[offset / 16 / 64] >> (offset / 16 % 64) & 1))
            spare(state, base + offset);
    }
}

/* Pages of marks that were never written stay unmapped, and those of a big heap go back to the system. */
void __cordon_clear_marks(struct state *state) {
    word size = state->sweep.span_count * MARKS_SIZE;
    if (size > SPAN_SIZE) {
        __cordon_release_memory(state, state->marks.base, state->marks.base + size);
        return;
    }
    for (word index = 0; index < state->sweep.span_count; index++) {
        const struct span *span = &state->spans[index];
        word used = span->kind == SPAN_SMALL ? span->first + (word)span->untouched * span->stride
                                             : span->first + ((word)span->length << SPAN_SHIFT);
        if (span->has_candidates)
            __cordon_set_marks(state, span->first, used - span->first, false);
    }
}

static inline bool is_dead(word place) {
    return load_relaxed((const word *)place) - UNKNOWN_SITE < DEAD_LIMIT - UNKNOWN_SITE;
}

static word dead_among(word base, word stride, word slots) {
    word dead = 0;
    if (slots == ~0ul && stride <= DENSE_STRIDE) {
#pragma GCC unroll 8
        for (word slot = 64; slot-- > 0;)
            dead += dead + is_dead(base - 8 + slot * stride);
        return dead;
    }
    for (; slots; slots &= slots - 1)
        dead |= slots & -slots & -(word)is_dead(base - 8 + (word)__builtin_ctzl(slots) * stride);
    return dead;
}

static void survey_small(struct state *state, struct span *span) {
    const word *available = available_slots(state, span);
    word *candidates = candidate_slots(state, span), touched = load_acquire(&span->untouched), stride = span->stride;
    span->has_spared = false;
    /* The next `free` here takes the slow way, and says that there is something to find again. */
    store_relaxed(&span->may_have_dead, span->use == USE_LOCAL);
    __atomic_store_n(&span->quick_free_cost, 0, __ATOMIC_SEQ_CST);
    for (word index = 0; index * 64 < touched; index++) {
        word base = span->first + index * 64 * stride;
        word dead = dead_among(base, stride, ~load_acquire(&available[index]) & slots_before(touched, index));
        candidates[index] = dead;
        span->has_candidates |= dead != 0;
        while (dead) {
            unsigned start, length = take_run(&dead, &start);
            __cordon_set_marks(state, base + start * stride, length * stride, true);
        }
    }
}

/* The program may be running. A block that is dead and not available stays so until this sweep says otherwise. */
void __cordon_survey_span(struct state *state, struct span *span) {
    unsigned kind = load_acquire(&span->kind);
    if (kind == SPAN_SMALL && load_relaxed(&span->may_have_dead)) {
        survey_small(state, span);
    } else if (kind == SPAN_LARGE && load_acquire(&span->released) && !load_acquire(&span->warm_spans)) {
        span->has_candidates = true;
        __cordon_set_marks(state, span->first, (word)span->length << SPAN_SHIFT, true);
    }
}

static void scan_block(struct state *state, word block) {
    word end = handle_upper(block);
    if (end < DEAD_LIMIT)
        return;
    /* The program may have protected a page of it. */
    if (end - block >= 4096)
        __cordon_scan_carefully(state, block, end, __cordon_spare_from);
    else
        __cordon_spare_from(state, block, round_down(end, 8));
}

/* Runs of slots are scanned whole, with the end words between them, which only point into live blocks. Locals
 * are not, since a live one may be marked as a possible orphan. */
void __cordon_scan_span(struct state *state, const struct span *span) {
    unsigned kind = load_acquire(&span->kind);
    if (kind == SPAN_LARGE) {
        scan_block(state, span->first);
        __cordon_spare_from(state, (word)&span->chained, (word)(&span->chained + 1));
    }
    if (kind != SPAN_SMALL)
        return;
    const word *available = available_slots(state, span), *candidates = candidate_slots(state, span);
    word touched = load_acquire(&span->untouched), stride = span->stride;
    for (word index = 0; index * 64 < touched; index++) {
        word live = ~(load_relaxed(&available[index]) | candidates[index]) & slots_before(touched, index);
        /* A dead block that was spared must not keep those that it pointed to, or one stale pointer would hold a whole
         * queue. */
        if (load_relaxed(&span->has_spared))
            live &= ~dead_among(span->first + index * 64 * stride, stride, live);
        while (live) {
            unsigned start, length = take_run(&live, &start);
            word block = span->first + (index * 64 + start) * stride, end = block + length * stride;
            if (stride <= BULK_STRIDE && span->use == USE_HEAP) {
                __cordon_spare_from(state, block, end - SLOT_OVERHEAD);
                continue;
            }
            for (; block < end; block += stride) {
                scan_block(state, block);
                if (span->use == USE_LOCAL && (*block_origin(state, block) & ORIGIN_CHAINED))
                    __cordon_spare_from(state, (word)chain_of(state, block), (word)(chain_of(state, block) + 1));
            }
        }
    }
}
