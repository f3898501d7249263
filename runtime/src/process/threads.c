/* The life of a thread's record, the extent of its stack, and its thread-locals. */
#include <limits.h>
#include <pthread.h>

#include "../heap/heap.h"

static pthread_key_t exit_key;
static bool has_exit_key;

void __cordon_retire_thread(struct state *state, struct thread *thread) {
    __cordon_drop_thread_locals(state, thread, NULL);
    __cordon_drop_slot_records(state, thread);
    __atomic_fetch_add(&state->sweep.freed, (word)(FREE_BUDGET - thread->budget), __ATOMIC_RELAXED);
    thread->budget = FREE_BUDGET;
    thread->locals_top = thread->locals;
    thread->call_site = NULL;
    thread->adding_records = 0;
    memset(thread->library_state, 0, sizeof thread->library_state);
    state->thread_count--;
    if (thread->key == thread_pointer())
        remember_thread(state, NULL);
    store_release(&thread->key, 0);
}

static void on_exit_of_thread(void *record) {
    struct state *state = __cordon_state;
    struct thread *thread = record;
    /* The program's own destructors run first. */
    if (++thread->exit_rounds < PTHREAD_DESTRUCTOR_ITERATIONS) {
        pthread_setspecific(exit_key, thread);
        return;
    }
    __cordon_end_all_locals(state, thread);
    word signals = lock_heap(state);
    __cordon_retire_thread(state, thread);
    unlock_heap(state, signals);
}

void __cordon_start_threads(bool in_program) {
    has_exit_key = !pthread_key_create(&exit_key, on_exit_of_thread);
    struct thread *thread = known_thread(__cordon_state);
    /* An early `malloc` may have made the main thread's record, and that thread may yet call `pthread_exit`. */
    if (thread && has_exit_key && in_program)
        pthread_setspecific(exit_key, thread);
}

void __cordon_finish_threads(void) {
    if (has_exit_key)
        pthread_key_delete(exit_key);
    has_exit_key = false;
}

struct thread *__cordon_attach_thread(word stack_size) {
    struct state *state = __cordon_state;
    int error = errno;
    struct thread *thread = known_thread(state);
    if (thread) { /* It was left by a thread that allocated after its last destructor. */
        word signals = lock_heap(state);
        __cordon_retire_thread(state, thread);
        unlock_heap(state, signals);
    }
    thread = __cordon_enrol_thread();
    if (stack_size)
        thread->stack_limit = thread->stack_top - stack_size;
    if (has_exit_key)
        pthread_setspecific(exit_key, thread);
    /* Otherwise the caller may be the C library's own `malloc`, which must not be made to allocate again. */
    if (stack_size || state->hosted)
        __cordon_add_thread_locals();
    errno = error;
    return thread;
}

/* A stack is the readable memory that runs on without a gap below its top. */
bool __cordon_on_own_stack(struct thread *thread, word address) {
    if (address >= thread->stack_top || address < thread->stack_limit)
        return false;
    while (address < thread->stack_known) {
        word below = round_down(thread->stack_known - 1, __cordon_state->page_size);
        /* Reading first would make the main stack grow. */
        if (!__cordon_is_mapped(below) || !is_readable(below))
            return false;
        thread->stack_known = below;
    }
    return true;
}

void __cordon_add_thread_locals(void) {
    for (const struct module *module = load_acquire(&__cordon_state->modules); module; module = module->next)
        for (word index = 0; index < module->thread_local_count; index++)
            module->thread_locals[index]();
}

/* One that the dynamic linker put in the heap is part of that block. */
void __cordon_add_thread_local(const volatile void *start, word size, const void *site) {
    struct state *state = __cordon_state;
    word lower = (word)start;
    if (!state || in_heap(state, lower))
        return;
    struct thread *thread = this_thread(state);
    word signals = lock_heap(state);
    if (__cordon_range_at(&state->thread_locals, lower).lower > lower + size) {
        struct __cordon_object *object = __cordon_new_object(state, &state->retired_thread_locals, sizeof *object);
        describe_object(object, OBJECT_DECLARED, lower, lower + size, site);
        __cordon_insert_range(state, &state->thread_locals, (struct range){lower, lower + size + 1, object, thread});
    }
    unlock_heap(state, signals);
}

void __cordon_drop_thread_locals(struct state *state, const struct thread *thread, const struct module *module) {
    const struct range *ranges = (const struct range *)state->thread_locals.memory.base;
    for (word index = state->thread_locals.count; index-- > 0;) {
        struct range range = ranges[index];
        word site = (word)object_site(range.object);
        if (range.thread == thread || (module && site >= module->lower && site < module->upper)) {
            __cordon_remove_range(&state->thread_locals, range.lower);
            __cordon_retire_object(&state->retired_thread_locals, range.object);
        }
    }
}

void *__cordon_library_state(void) { return this_thread(started_state())->library_state; }
