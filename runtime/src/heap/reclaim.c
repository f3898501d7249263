/* The last part of a sweep: makes the dead blocks that nothing points to available, and gives spare pages back. */
#include "heap.h"

/* A span that has served no block for this many sweeps gives its pages back. */
#define IDLE_LIMIT 4
#define LARGEST_REGRET (48ul << 20)

void __cordon_begin_reclaim(struct state *state, struct reclaim *reclaim) {
    memset(state->spans_with_room, 0, sizeof state->spans_with_room);
    for (unsigned use = 0; use < 2; use++)
        for (unsigned size_class = 0; size_class < CLASS_COUNT; size_class++)
            reclaim->tails[use][size_class] = &state->spans_with_room[use][size_class];
    /* A program that frees everything and then builds it again keeps some of its pages the next time. */
    state->sweep.regretted = smaller(state->sweep.regretted, LARGEST_REGRET);
    word wanted_soon = state->sweep.allocated ? 2 * state->sweep.threshold : SPAN_SIZE;
    reclaim->allowance = state->sweep.trim_all ? -1 : (long)(wanted_soon + state->sweep.regretted);
    reclaim->ages = state->sweep.allocated;
    state->sweep.allocated = false;
    if (state->sweep.trim_all || ++state->warm_sweeps > IDLE_LIMIT)
        __cordon_release_warm_pages(state);
}

void __cordon_resume_reclaim(struct state *state, struct reclaim *reclaim) {
    for (unsigned use = 0; use < 2; use++)
        for (unsigned size_class = 0; size_class < CLASS_COUNT; size_class++)
            if (!state->spans_with_room[use][size_class])
                reclaim->tails[use][size_class] = &state->spans_with_room[use][size_class];
}

/* Gives the number of available slots that have been used before. */
static word make_available(struct state *state, struct span *span) {
    word *available = available_slots(state, span), *candidates = candidate_slots(state, span), count = 0;
    for (word index = 0; index * 64 < span->untouched; index++) {
        if (span->has_candidates && candidates[index]) {
            available[index] |= candidates[index];
            candidates[index] = 0;
            span->trimmed = false;
        }
        count += available[index] ? (word)__builtin_popcountl(available[index]) : 0;
    }
    span->cursor = 0;
    return count;
}

/* The run's last word belongs to the block after it. */
static void release_run(const struct state *state, const struct span *span, word first, word end) {
    word lower = round_up(span->first + first * span->stride - 8, state->page_size);
    word upper = round_down(span->first + end * span->stride - 8, state->page_size);
    if (lower < upper)
        advise(lower, upper - lower, MADV_DONTNEED);
}

static void trim(const struct state *state, struct span *span) {
    const word *available = available_slots(state, span);
    word first = 0, end = 0;
    for (word index = 0; index * 64 < span->untouched; index++) {
        for (word slots = available[index]; slots;) {
            unsigned start, length = take_run(&slots, &start);
            if (index * 64 + start != end) {
                release_run(state, span, first, end);
                first = index * 64 + start;
            }
            end = index * 64 + start + length;
        }
    }
    release_run(state, span, first, end);
    span->trimmed = true;
}

static void dissolve(struct state *state, word index) {
    const struct span *span = &state->spans[index];
    word start = span_address(state, index), side = (word)available_slots(state, span);
    __cordon_release_memory(state, start,
                            round_up(span->first + (word)span->untouched * span->stride, state->page_size));
    __cordon_release_memory(state, side, side + SIDE_SIZE);
    __cordon_release_memory(state, state->marks.base + index * MARKS_SIZE,
                            state->marks.base + (index + 1) * MARKS_SIZE);
    __cordon_return_spans(state, index, 1);
}

static void reclaim_small(struct state *state, struct reclaim *reclaim, word index) {
    struct span *span = &state->spans[index];
    word count = make_available(state, span);
    span->idle_sweeps += reclaim->ages && span->idle_sweeps < IDLE_LIMIT;
    if (!span->trimmed)
        reclaim->allowance -= (long)(count * span->stride);
    if (span->idle_sweeps == IDLE_LIMIT || (reclaim->allowance < 0 && !span->trimmed)) {
        if (count == span->untouched) {
            state->sweep.given_back += span->idle_sweeps < IDLE_LIMIT ? count * span->stride : 0;
            dissolve(state, index);
            return;
        }
        if (!span->trimmed)
            trim(state, span);
    }
    if (count > 0 || span->untouched < span->slot_count) {
        uint32_t **tail = &reclaim->tails[span->use][span->size_class];
        span->next = 0;
        **tail = (uint32_t)index;
        *tail = &span->next;
    }
}

static void reclaim_large(struct state *state, word index) {
    const struct span *span = &state->spans[index];
    *end_word(span->first) = END_UNUSED;
    if (state->spans[index - 1].kind == SPAN_UNUSED)
        advise(span->first - state->page_size, state->page_size, MADV_DONTNEED);
    __cordon_return_spans(state, index, span->length);
}

void __cordon_forget_candidates(struct state *state, word index) {
    struct span *span = &state->spans[index];
    if (span->kind == SPAN_SMALL && span->has_candidates) {
        memset(candidate_slots(state, span), 0, bitmap_words(span) * sizeof(word));
        span->may_have_dead = true;
    }
    span->has_candidates = false;
}

void __cordon_reclaim_span(struct state *state, struct reclaim *reclaim, word index) {
    struct span *span = &state->spans[index];
    if (span->kind == SPAN_SMALL && try_lock_span(span)) {
        reclaim_small(state, reclaim, index);
        span->has_candidates = false;
        unlock_span(span);
    } else if (span->kind == SPAN_LARGE && span->has_candidates) {
        reclaim_large(state, index);
    }
    __cordon_forget_candidates(state, index);
}
