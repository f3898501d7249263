/* Holds every lock across `fork`, so that the child finds the state whole.
 *
 * Each copy of the library registers these handlers, since any may be unloaded. Only the oldest does the work: its
 * handlers are the nearest to the call, so those of guarded code run with no lock held. */
#include <pthread.h>

#include "../heap/heap.h"

static const struct module *this_module;
/* Whether the thread that is forking came through this copy. */
static bool takes_part;

static void before_fork(void) {
    struct state *state = __cordon_state;
    if (load_acquire(&this_module->next))
        return;
    /* Two copies may each be the oldest while one is being unloaded. */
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
    takes_part = true;
}

/* Tells whether this copy is the one to release the locks. */
static bool leave_fork(struct state *state) {
    if (load_relaxed(&state->forking_thread) != thread_pointer() || !takes_part)
        return false;
    takes_part = false;
    return --state->fork_depth == 0;
}

static void release_locks(struct state *state) {
    word signals = state->fork_signals;
    state->forking_thread = 0;
    unlock(&state->lock);
    unlock(&state->system_heap.lock);
    unlock(&state->arenas_lock);
    __cordon_unlock_sweep(state);
    restore_signals(signals);
}

static void in_parent(void) {
    if (leave_fork(__cordon_state))
        release_locks(__cordon_state);
}

static void in_child(void) {
    struct state *state = __cordon_state;
    if (!leave_fork(state))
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

void __cordon_watch_forks(const struct module *module) {
    this_module = module;
    pthread_atfork(before_fork, in_parent, in_child);
}
