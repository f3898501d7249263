/* Holds every lock across `fork`, so that the child finds the state whole. Each copy of the library registers these
 * handlers, since any may be unloaded, and only the outermost does the work. */
#include <pthread.h>

#include "../core.h"

static void before_fork(void) {
    struct state *state = __cordon_state;
    if (state->forking_thread != thread_pointer()) {
        word signals = block_signals();
        lock(&state->sweep.lock);
        lock(&state->arenas_lock);
        lock(&state->system_heap.lock);
        lock(&state->lock);
        state->fork_signals = signals;
        state->forking_thread = thread_pointer();
    }
    state->fork_depth++;
}

static void release_locks(struct state *state) {
    word signals = state->fork_signals;
    state->forking_thread = 0;
    unlock(&state->lock);
    unlock(&state->system_heap.lock);
    unlock(&state->arenas_lock);
    unlock(&state->sweep.lock);
    restore_signals(signals);
}

static void in_parent(void) {
    if (--__cordon_state->fork_depth == 0)
        release_locks(__cordon_state);
}

static void in_child(void) {
    struct state *state = __cordon_state;
    if (--state->fork_depth > 0)
        return;
    __cordon_repair_strays(state);
    for (struct thread *thread = state->threads; thread; thread = thread->next) {
        if (thread->key == thread_pointer()) {
            thread->process = process_id();
            thread->id = thread_id();
            thread->signal_pending = false;
        } else if (thread->key) {
            __cordon_retire_thread(state, thread);
            /* It may have been in the middle of taking a slot. */
            __builtin_memset(thread->caches, 0, sizeof thread->caches);
        }
    }
    for (word index = 0; state->threaded && index < state->heap_size >> SPAN_SHIFT; index++)
        if (state->spans[index].locked)
            state->spans[index].locked = false;
    state->threaded = false;
    release_locks(state);
}

void __cordon_watch_forks(void) { pthread_atfork(before_fork, in_parent, in_child); }
