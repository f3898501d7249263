/* Decides when to sweep, and runs the steps: survey the dead blocks, spare those pointed to, reclaim the rest.
 *
 * Other threads are stopped while it scans. Where that would take long, they are stopped only for the roots, and a
 * short-lived helper thread scans the heap behind the barrier of lookup/barrier.c. */
#include <limits.h>

#include "heap.h"

#define SMALLEST_THRESHOLD (1ul << 20)
/* For each thread that is freeing, if several are: they all lose the time of a stop. */
#define BUSY_THREAD_THRESHOLD (3ul << 20)
/* Up to this threshold, time matters more than memory. */
#define CHEAP_THRESHOLD (8ul << 20)
/* A heap of this size takes some milliseconds to scan. */
#define LONGEST_STOPPED_SCAN (24ul << 20)

struct request {
    struct state *state;
    struct thread *orphans_of;
    bool concurrent, scanned;
};

/* Guarded code is quicker while it knows that there is no stray pointer, and that can be found out only at a stop. */
static void lower_barrier(struct state *state) {
    __cordon_set_barrier(state, false);
    word signals = lock_heap(state);
    if (!state->strays.count && __cordon_stop_threads(state)) {
        __cordon_drop_old_strays(state);
        __cordon_resume_threads(state);
    }
    unlock_heap(state, signals);
}

static void survey_all(struct state *state) {
    for (word index = 1; index < state->sweep.span_count; index++)
        __cordon_survey_span(state, &state->spans[index]);
}

/* Spans that were added since the survey hold no candidates, but may hold pointers to some. */
static void scan_heap(struct state *state) {
    for (word index = 1; index < load_acquire(&state->heap_size) >> SPAN_SHIFT; index++)
        __cordon_scan_span(state, &state->spans[index]);
}

static void scan_while_stopped(void *argument) {
    struct request *request = argument;
    struct state *state = request->state;
    word signals = lock_heap(state);
    request->scanned = __cordon_stop_threads(state);
    if (request->scanned) {
        __cordon_drop_old_strays(state);
        state->sweep.seeks_detours = state->detours.sweeps_left > 0;
        state->detours.sweeps_left -= state->sweep.seeks_detours;
        __cordon_scan_roots(state, request->orphans_of, 0, __cordon_spare_from);
        if (request->concurrent)
            __cordon_set_barrier(state, true);
        else
            scan_heap(state);
        __cordon_resume_threads(state);
    }
    unlock_heap(state, signals);
}

/* Two or three bytes are scanned for each that is freed, or twice as many are skimmed.
 * Stopping threads has a cost of its own. */
static word next_threshold(struct state *state) {
    word scanned = state->sweep.scanned, busy = 0;
    for (struct thread *thread = load_acquire(&state->threads); thread; thread = thread->next)
        busy += load_relaxed(&thread->has_freed) && __atomic_exchange_n(&thread->has_freed, false, __ATOMIC_RELAXED);
    /* It sinks slowly, since a busy thread may have had no processor for a while. */
    word shared = busy > 1 ? smaller(busy, 8) * BUSY_THREAD_THRESHOLD : 0;
    state->sweep.shared_threshold = shared = larger(shared, state->sweep.shared_threshold / 32 * 31);
    word least = smaller(state->thread_count, 8) * SMALLEST_THRESHOLD + shared;
    word effort = scanned - state->sweep.skimmed / 2;
    return larger(larger(least, smaller(effort / 2, CHEAP_THRESHOLD)), effort / 3);
}

/* The caller has taken the sweep's lock, and blocked signals. */
static void sweep(struct request *request) {
    struct state *state = request->state;
    word previously_scanned = state->sweep.scanned;
    state->sweep.span_count = load_acquire(&state->heap_size) >> SPAN_SHIFT;
    state->sweep.scanned = state->sweep.skimmed = 0;
    store_relaxed(&state->sweep.freed, 0);
    survey_all(state);
    if (request->orphans_of)
        __cordon_suspect_orphans(state, request->orphans_of);
    __cordon_with_modules_held(scan_while_stopped, request);
    if (request->scanned && request->concurrent) {
        scan_heap(state);
        lower_barrier(state);
    }
    if (request->orphans_of)
        __cordon_end_orphans(state, request->orphans_of, request->scanned);
    __cordon_clear_marks(state);
    if (request->scanned) {
        state->sweep.threshold = next_threshold(state);
        __cordon_reclaim(state);
        return;
    }
    /* Nothing is reused yet. Each try costs the other threads a pause, so tries grow rarer. */
    for (word index = 1; index < state->sweep.span_count; index++)
        __cordon_forget_candidates(state, index);
    state->sweep.scanned = previously_scanned;
    state->sweep.threshold = larger(state->sweep.threshold, SMALLEST_THRESHOLD) / 2 * 3;
}

void __cordon_unlock_sweep(struct state *state) {
    if (__atomic_exchange_n(&state->sweep.lock, UNLOCKED, __ATOMIC_RELEASE) == CONTENDED)
        futex_wake(&state->sweep.lock, INT_MAX);
}

static void *sweep_concurrently(void *state) {
    sweep(&(struct request){.state = state, .concurrent = true});
    __cordon_unlock_sweep(state);
    return NULL;
}

void __cordon_sweep(struct state *state, struct thread *orphans_of) {
    word signals = block_signals();
    int error = errno;
    if (try_lock(&state->sweep.lock)) {
        sweep(&(struct request){.state = state, .orphans_of = orphans_of});
        __cordon_unlock_sweep(state);
    }
    errno = error;
    restore_signals(signals);
}

void __cordon_trim_heap(struct state *state) {
    state->sweep.trim_all = true;
    __cordon_sweep(state, NULL);
    state->sweep.trim_all = false;
}

/* Whether a scan would take long. The last one tells, unless the heap has grown since. */
static bool is_big(const struct state *state) {
    word grown = state->heap_size - (state->sweep.span_count << SPAN_SHIFT);
    return state->sweep.scanned + grown / 2 > LONGEST_STOPPED_SCAN && state->heap_size > 4 * LONGEST_STOPPED_SCAN / 3;
}

/* The sweep is falling behind, so it gets this thread's share of the processor for some milliseconds. */
static void make_way(struct state *state, word freed, word threshold) {
    long milliseconds = (long)smaller(1 + 16 * (freed - threshold / 2) / threshold, 4);
    compare_and_swap(&state->sweep.lock, LOCKED, CONTENDED);
    futex_wait(&state->sweep.lock, CONTENDED, &(struct timespec){0, milliseconds * 1000000});
}

void __cordon_count_freed(struct state *state, word bytes, bool in_guarded_call) {
    word freed = __atomic_add_fetch(&state->sweep.freed, bytes, __ATOMIC_RELAXED),
         threshold = larger(state->sweep.threshold, SMALLEST_THRESHOLD);
    if (freed < threshold / 2)
        return;
    if (load_relaxed(&state->sweep.lock) != UNLOCKED) {
        make_way(state, freed, threshold);
        return;
    }
    if (freed < threshold)
        return;
    if (state->thread_count > 1 && state->start_helper && is_big(state)) {
        /* Only some callers can safely start a thread, so wait a while for one. */
        if (!in_guarded_call && freed < 2 * threshold)
            return;
        word signals = block_signals();
        bool done = in_guarded_call && !try_lock(&state->sweep.lock);
        if (in_guarded_call && !done && !(done = state->start_helper(sweep_concurrently, state)))
            __cordon_unlock_sweep(state);
        restore_signals(signals);
        if (done)
            return;
    }
    __cordon_sweep(state, NULL);
}

void __cordon_renew_budget(struct thread *thread, bool in_guarded_call) {
    word spent = (word)(FREE_BUDGET - thread->budget);
    thread->budget = FREE_BUDGET;
    store_relaxed(&thread->has_freed, true);
    __cordon_count_freed(__cordon_state, spent, in_guarded_call);
}
