/* The last part of a sweep: makes the dead blocks that nothing points to available, and gives spare pages back. */
#include "heap.h"

/* A span that has served no block for this many sweeps gives its pages back. */
#define IDLE_LIMIT 4
#define LARGEST_REGRET (48ul << 20)
#define SMALLEST_SPARE (256ul << 10)
/* How often it tries for a span that a thread is taking slots from. */
#define LOCK_TRIES 2000

struct reclaim {
    /* Available bytes that may still stay resident. */
    long allowance;
    /* Blocks were made since the last sweep, so a span that served none is idle. */
    bool ages;
};

static struct reclaim begin_reclaim(struct state *state) {
    word signals = lock_heap(state);
    bool allocated = __atomic_exchange_n(&state->sweep.allocated, false, __ATOMIC_RELAXED);
    /* A program that frees everything and then builds it again keeps some of its pages the next time. */
    state->sweep.regretted = smaller(state->sweep.regretted, LARGEST_REGRET);
    word wanted_soon = (allocated ? 2 * state->sweep.threshold : SPAN_SIZE) + state->sweep.regretted;
    if (state->sweep.trim_all || ++state->warm_sweeps > IDLE_LIMIT)
        __cordon_release_warm_pages(state);
    unlock_heap(state, signals);
    return (struct reclaim){.allowance = state->sweep.trim_all ? -1 : (long)wanted_soon, .ages = allocated};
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
        count += count_bits(available[index]);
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
    struct span *span = &state->spans[index];
    __cordon_withdraw_span(state, span);
    word start = span_address(state, index), side = (word)available_slots(state, span);
    span->is_spare = false;
    word last_page = start + SPAN_SIZE - state->page_size;
    __cordon_release_memory(state, start, last_page);
    __cordon_release_memory(state, side, side + SIDE_SIZE);
    __cordon_release_memory(state, state->marks.base + index * MARKS_SIZE,
                            state->marks.base + (index + 1) * MARKS_SIZE);
    word signals = lock_heap(state);
    state->sweep.given_back += span->idle_sweeps < IDLE_LIMIT ? (word)span->untouched * span->stride : 0;
    /* The last page is kept if it has the end word of a large block. */
    if (span->has_short_tail && (index + 1 == state->heap_size >> SPAN_SHIFT || span[1].kind != SPAN_LARGE))
        advise(last_page, state->page_size, MADV_DONTNEED);
    state->growth = span->untouched ? 0 : state->growth;
    __cordon_return_spans(state, index, 1);
    unlock_heap(state, signals);
}

static void reclaim_small(struct state *state, struct reclaim *reclaim, word index) {
    struct span *span = &state->spans[index];
    word count = make_available(state, span);
    span->has_candidates = false;
    span->idle_sweeps += reclaim->ages && span->idle_sweeps < IDLE_LIMIT;
    if (!span->trimmed)
        reclaim->allowance -= (long)(count * span->stride);
    if (span->idle_sweeps == IDLE_LIMIT || (reclaim->allowance < 0 && !span->trimmed)) {
        if (count == span->untouched) {
            dissolve(state, index);
            return;
        }
        if (!span->trimmed)
            trim(state, span);
    }
    span->is_spare = count == span->untouched && !span->trimmed && count * span->stride >= SMALLEST_SPARE;
    if (span->is_spare)
        store_relaxed(&state->sweep.has_spare_spans, true);
    if (count > 0 || span->untouched < span->slot_count)
        __cordon_offer_span(state, span);
}

static void reclaim_large(struct state *state, word index) {
    const struct span *span = &state->spans[index];
    word signals = lock_heap(state);
    *end_word(span->first) = END_UNUSED;
    if (state->spans[index - 1].kind == SPAN_UNUSED)
        advise(span->first - state->page_size, state->page_size, MADV_DONTNEED);
    __cordon_return_spans(state, index, span->length);
    unlock_heap(state, signals);
}

void __cordon_forget_candidates(struct state *state, word index) {
    struct span *span = &state->spans[index];
    if (span->kind == SPAN_SMALL && span->has_candidates) {
        memset(candidate_slots(state, span), 0, bitmap_words(span) * sizeof(word));
        span->may_have_dead = true;
    }
    span->has_candidates = false;
}

static bool lock_span_soon(struct span *span) {
    for (unsigned tries = 0; tries < LOCK_TRIES; tries++)
        if (!load_relaxed(&span->locked) && try_lock_span(span))
            return true;
    return false;
}

/* The program runs meanwhile, and waits for nothing here that takes long. */
void __cordon_reclaim(struct state *state) {
    struct reclaim reclaim = begin_reclaim(state);
    for (word index = 1; index < load_acquire(&state->heap_size) >> SPAN_SHIFT; index++) {
        struct span *span = &state->spans[index];
        unsigned kind = load_acquire(&span->kind);
        if (kind == SPAN_LARGE && span->has_candidates) {
            reclaim_large(state, index);
        } else if (kind == SPAN_SMALL && lock_span_soon(span)) {
            reclaim_small(state, &reclaim, index);
            unlock_span(span);
        } else if (kind == SPAN_SMALL) {
            __cordon_forget_candidates(state, index);
        }
    }
    store_release(&state->sweep.number, (uint8_t)(state->sweep.number + 1));
}
