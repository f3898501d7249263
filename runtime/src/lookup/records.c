/* Makes the library's own records, a thread's among them. The slow paths may be the first to need one. */
#include "../core.h"

#define LARGEST_STACK (1ul << 30)

void __cordon_exhausted(void) {
    static const char message[] =
        "cordon: no address space is left for the guard's records: raise `ulimit -v` (RLIMIT_AS)\n";
    system_call(SYS_write, 2, (word)message, sizeof message - 1, 0);
    system_call(SYS_exit_group, 127, 0, 0, 0);
    __builtin_unreachable();
}

void *__cordon_new_record(struct state *state, word size) {
    /* Whole cache lines, so that threads share none. */
    size = round_up(size, 64);
    if (size > state->spare_size) {
        state->spare_size = round_up(size, 1 << 16);
        state->spare_memory = map_memory(0, state->spare_size, 0);
        if (!state->spare_memory)
            __cordon_exhausted();
    }
    state->spare_size -= size;
    return (void *)(state->spare_memory + state->spare_size);
}

static struct thread *retired_or_new(struct state *state, struct thread **bucket) {
    for (struct thread *thread = *bucket; thread; thread = thread->next_in_bucket)
        if (!thread->key)
            return thread;
    struct thread *thread = __cordon_new_record(state, sizeof *thread);
    thread->number = (uint8_t)++state->record_count;
    thread->next_in_bucket = *bucket;
    thread->next = state->threads;
    store_release(&state->threads, thread);
    store_release(bucket, thread);
    return thread;
}

struct thread *__cordon_enrol_thread(void) {
    struct state *state = __cordon_state;
    word signals = lock_heap(state), key = thread_pointer();
    struct thread *thread = known_thread(state);
    if (!thread) {
        thread = retired_or_new(state, thread_bucket(state, key));
        thread->process = process_id();
        thread->id = thread_id();
        thread->status = THREAD_RUNNING;
        thread->signal_pending = thread->busy = false;
        thread->exit_rounds = 0;
        /* glibc puts a thread's own record at the top of its stack. */
        bool is_main = thread->id == thread->process;
        thread->stack_known = thread->stack_top = is_main ? state->main_stack_top : key;
        thread->stack_limit = thread->stack_top - smaller(LARGEST_STACK, thread->stack_top);
        state->threaded |= ++state->thread_count > 1 || !is_main;
        store_release(&thread->key, key);
    }
    unlock_heap(state, signals);
    return thread;
}
