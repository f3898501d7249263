/* `leaks=1`: lists the live blocks that nothing reaches at exit, by the place that made them. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "../report/report.h"
#include "heap.h"

#define EXIT_CODE_SIZE 32
#ifdef __x86_64__
#define SAVED_BELOW_RETURN_ADDRESS 6
#else
#define SAVED_BELOW_RETURN_ADDRESS 1
#endif

struct tally {
    word count, bytes;
};

/* The blocks that are reached and not yet scanned. The search runs once, in one module. */
static word *pending, pending_count;
static struct tally *tallies;

/* Sets the block's mark, and tells whether it was set before. */
static bool visit(struct state *state, word block) {
    word bit = (block - state->heap_base) / 16, *bits = (word *)state->marks.base + bit / 64, old = *bits;
    *bits |= 1ul << bit % 64;
    return old >> bit % 64 & 1;
}

static void reach_from(struct state *state, word start, word end) {
    for (const word *place = (const word *)start; place < (const word *)end; place++) {
        word block = in_heap(state, *place) ? heap_handle(state, *place) : 8;
        if (handle_is_block(block) && handle_is_live(block) && !visit(state, block))
            pending[pending_count++] = block;
    }
}

static void for_each_live_block(struct state *state, void (*action)(struct state *, word)) {
    for (const struct span *span = state->spans; span < state->spans + (state->heap_size >> SPAN_SHIFT); span++) {
        word count = span->kind == SPAN_SMALL ? span->untouched : span->kind == SPAN_LARGE;
        for (word slot = 0; slot < count; slot++)
            if (handle_is_live(span->first + slot * span->stride))
                action(state, span->first + slot * span->stride);
    }
}

static void count_block(struct state *state, word block) {
    (void)state, (void)block;
    pending_count++;
}

static void tally_if_lost(struct state *state, word block) {
    if (span_at(state, block)->use == USE_HEAP && !visit(state, block)) {
        struct tally *tally = &tallies[*block_origin(state, block) % MAKE_SITE_COUNT];
        tally->count++;
        tally->bytes += handle_room(block, block);
    }
}

/* What the C library made for itself, such as a finished thread's tables, has no place and is not the user's to free.
 */
static void reach_if_placeless(struct state *state, word block) {
    if (!origin_site(state, *block_origin(state, block)))
        reach_from(state, (word)&block, (word)(&block + 1));
}

/* The frames that `exit` has made have holes, in which old pointers would hide leaks. So this finds the return address
 * into `exit`, next to which its caller's registers are saved. Gives 0 if there is none. */
static word callers_of_exit(struct state *state) {
    struct thread *thread = known_thread(state);
    const word *place = __builtin_frame_address(0);
    word found = 0;
    for (; thread && __cordon_on_own_stack(thread, (word)place) && !found; place++)
        if (*place - (word)exit - 1 < EXIT_CODE_SIZE)
            found = (word)(place - SAVED_BELOW_RETURN_ADDRESS);
    return found;
}

static void search(void *argument) {
    struct state *state = argument;
    word signals = lock_heap(state);
    if (__cordon_stop_threads(state)) {
        for_each_live_block(state, count_block);
        pending = (word *)map_memory(0, (pending_count + 1) * sizeof *pending, MAP_NORESERVE);
        tallies = pending ? (struct tally *)map_memory(0, MAKE_SITE_COUNT * sizeof *tallies, 0) : NULL;
        if (tallies) {
            pending_count = 0;
            __cordon_scan_roots(state, NULL, callers_of_exit(state), reach_from);
            for_each_live_block(state, reach_if_placeless);
            while (pending_count > 0) {
                word block = pending[--pending_count];
                __cordon_scan_carefully(state, block, handle_upper(block), reach_from);
            }
            for_each_live_block(state, tally_if_lost);
            __cordon_release_memory(state, state->marks.base, state->marks.base + state->marks.size);
        }
        __cordon_resume_threads(state);
    }
    unlock_heap(state, signals);
}

void __cordon_check_leaks(struct state *state) {
    lock(&state->sweep.lock);
    __cordon_with_modules_held(search, state);
    __cordon_unlock_sweep(state);
    if (!tallies) {
        __cordon_warn("leaks were not looked for: a thread did not stop, or memory ran out");
        return;
    }
    bool found = false;
    for (;; found = true) {
        struct tally *largest = NULL;
        for (struct tally *tally = tallies; tally < tallies + MAKE_SITE_COUNT; tally++)
            if (tally->count && (!largest || tally->bytes > largest->bytes))
                largest = tally;
        if (!largest)
            break;
        struct report report;
        __cordon_begin_report(&report, origin_site(state, (unsigned)(largest - tallies)), FAULT_LEAK,
                              "%lu byte%s in %lu block%s made here, which nothing reaches", largest->bytes,
                              plural(largest->bytes), largest->count, plural(largest->count));
        __cordon_finish_report(&report, true);
        largest->count = 0;
    }
    if (found) {
        fflush(NULL);
        _exit(__cordon_options()->leak_status);
    }
}
