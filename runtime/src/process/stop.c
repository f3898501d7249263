/* Stops the other threads for a sweep, with their registers where it can see them.
 *
 * A running thread gets STOP_SIGNAL, and waits in the handler. One that is in a call which a signal would cut short has
 * saved its registers beforehand, and is only kept from going on when that call returns. */
#include <limits.h>

#include "../heap/heap.h"

/* The sweep is given up after this many waits for a thread, each of at most a millisecond. */
#define PATIENCE 200
#define WAITING_FRAME_WORDS 26
#define HAS_RESTORER 0x04000000

struct kernel_action {
    void (*handler)(int, siginfo_t *, void *);
    word flags;
    void (*restorer)(void);
    word mask;
};

static void wait_while(struct thread *thread, int status) {
    int *resumptions = &__cordon_state->resumptions;
    for (int seen; seen = load_acquire(resumptions), load_acquire(&thread->status) == status;)
        futex_wait(resumptions, seen, NULL);
}

static void save_registers(struct thread *thread, const mcontext_t *context) {
#ifdef __x86_64__
    word count = REG_RIP, *stack = (word *)context->gregs[REG_RSP];
    memcpy(thread->saved, context->gregs, count * sizeof(word));
#else
    word count = 31, *stack = (word *)context->sp;
    memcpy(thread->saved, context->regs, count * sizeof(word));
#endif
    /* The next page may not be mapped. */
    while (count < SAVED_WORDS)
        thread->saved[count++] = (word)stack % 4096 || is_readable((word)stack) ? *stack++ : 0;
}

/* The kernel has put all the thread's registers on its stack. */
void __cordon_on_stop_signal(int number, siginfo_t *info, void *context) {
    struct state *state = __cordon_state;
    if (info->si_code != SI_QUEUE) {
        if ((word)state->next_stop_handler > (word)SIG_IGN)
            state->next_stop_handler(number, info, context);
        return;
    }
    struct thread *thread = known_thread(state);
    if (!thread)
        return;
    __atomic_store_n(&thread->signal_pending, false, __ATOMIC_SEQ_CST);
    if (load_acquire(&thread->status) != THREAD_ASKED)
        return;
    thread->stack_pointer = (word)__builtin_frame_address(0);
    save_registers(thread, &((const ucontext_t *)context)->uc_mcontext);
    if (compare_and_swap(&thread->status, THREAD_ASKED, THREAD_STOPPED)) {
        futex_wake(&thread->status, INT_MAX);
        wait_while(thread, THREAD_STOPPED);
    }
}

/* glibc installs its own handler when it makes its first thread. Its way back from a handler serves for this one. */
static bool install_handler(struct state *state) {
    struct kernel_action action;
    if (system_call(SYS_rt_sigaction, STOP_SIGNAL, 0, (word)&action, 8))
        return false;
    if (action.handler == state->stop_handler)
        return true;
    if ((word)action.handler <= (word)SIG_IGN)
        return false;
    state->next_stop_handler = action.handler;
    action = (struct kernel_action){state->stop_handler,
                                    (action.flags & HAS_RESTORER) | SA_SIGINFO | SA_RESTART | SA_ONSTACK,
                                    action.restorer, ~0ul};
    return !system_call(SYS_rt_sigaction, STOP_SIGNAL, (word)&action, 0, 8);
}

static long send_stop(int process, const struct thread *thread, int number) {
    siginfo_t info = {.si_signo = number, .si_code = SI_QUEUE};
    return system_call(SYS_rt_tgsigqueueinfo, (word)process, (word)thread->id, (word)number, (word)&info);
}

static void ask(struct state *state, int process, struct thread *thread) {
    while (!compare_and_swap(&thread->status, THREAD_RUNNING, THREAD_ASKED))
        if (compare_and_swap(&thread->status, THREAD_WAITING, THREAD_HELD))
            return;
    if (__atomic_exchange_n(&thread->signal_pending, true, __ATOMIC_SEQ_CST))
        return;
    long result = send_stop(process, thread, STOP_SIGNAL);
    if (result == -ESRCH)
        __cordon_retire_thread(state, thread);
    else if (result)
        thread->signal_pending = false;
}

static bool is_other(const struct thread *thread) { return thread->key && thread->key != thread_pointer(); }

bool __cordon_stop_threads(struct state *state) {
    if (state->hosted || !state->threaded)
        return true;
    int process = 0, patience = PATIENCE;
    for (struct thread *thread = state->threads; thread; thread = thread->next) {
        if (!is_other(thread))
            continue;
        if (!process && !install_handler(state))
            return false;
        process = process ? process : process_id();
        /* This is the child of a `vfork`, which cannot stop its parent's threads and must not take them for gone. */
        if (thread->process != process) {
            __cordon_resume_threads(state);
            return false;
        }
        ask(state, process, thread);
    }
    for (struct thread *thread = state->threads; thread; thread = thread->next) {
        while (is_other(thread) && load_acquire(&thread->status) == THREAD_ASKED) {
            futex_wait(&thread->status, THREAD_ASKED, &(struct timespec){0, 1000000});
            if (load_acquire(&thread->status) != THREAD_ASKED)
                break;
            if (send_stop(process, thread, 0) == -ESRCH) {
                __cordon_retire_thread(state, thread);
            } else if (--patience == 0) {
                __cordon_resume_threads(state);
                return false;
            }
        }
    }
    return true;
}

/* One call wakes them all. Otherwise the first might take this thread's processor, and the rest would wait for it. */
void __cordon_resume_threads(struct state *state) {
    bool any = false;
    for (struct thread *thread = state->threads; thread; thread = thread->next)
        any |= compare_and_swap(&thread->status, THREAD_ASKED, THREAD_RUNNING) ||
               compare_and_swap(&thread->status, THREAD_STOPPED, THREAD_RUNNING) ||
               compare_and_swap(&thread->status, THREAD_HELD, THREAD_WAITING);
    if (any) {
        __atomic_fetch_add(&state->resumptions, 1, __ATOMIC_SEQ_CST);
        futex_wake(&state->resumptions, INT_MAX);
    }
}

/* Copies the frame of the caller, which holds the registers of its own caller. */
static __attribute__((noinline)) void begin_waiting(struct thread *thread) {
    const volatile word *frame = __builtin_frame_address(0);
    for (;;) {
        /* Once asked, it lets the signal arrive here and not in the call. */
        wait_while(thread, THREAD_ASKED);
        int status = load_acquire(&thread->status);
        if (status == THREAD_WAITING || status == THREAD_HELD)
            return;
        for (unsigned index = 0; index < SAVED_WORDS; index++)
            thread->saved[index] = index < WAITING_FRAME_WORDS ? frame[index] : 0;
        thread->stack_pointer = (word)frame;
        if (compare_and_swap(&thread->status, THREAD_RUNNING, THREAD_WAITING))
            return;
    }
}

static struct thread *stoppable_thread(void) {
    struct state *state = __cordon_state;
    return state && state->threaded && !state->hosted ? known_thread(state) : NULL;
}

void __cordon_wait_begin(void) {
    __builtin_unwind_init();
    struct thread *thread = stoppable_thread();
    if (thread)
        begin_waiting(thread);
    __asm__ volatile(""); /* It must not be a tail call. */
}

void __cordon_wait_end(void) {
    struct thread *thread = stoppable_thread();
    while (thread) {
        wait_while(thread, THREAD_HELD);
        int status = load_acquire(&thread->status);
        if (status != THREAD_HELD &&
            (status != THREAD_WAITING || compare_and_swap(&thread->status, THREAD_WAITING, THREAD_RUNNING)))
            return;
    }
}
