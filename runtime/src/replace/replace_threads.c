/* `pthread_create` for the whole process, so that the sweep knows each thread from its start. */
#include <dlfcn.h>
#include <pthread.h>
#include <stdlib.h>
#include <threads.h>

#include "../../tags/handover.h"
#include "../heap/heap.h"

/* Only a program with a tag policy has these. */
#pragma weak __cordon_tags_pack
#pragma weak __cordon_tags_run_thread

typedef int creator(pthread_t *, const pthread_attr_t *, void *(*)(void *), void *);

const char __cordon_threads_replaced;

word __cordon_thread_variable(void) {
    static __thread struct thread *record;
    return (word)&record;
}

/* In a static link glibc's function has this name too, and `timer_create` makes the linker take it. */
extern creator __pthread_create __attribute__((weak, visibility("default")));
__attribute__((used)) static const void *const static_anchor = (const void *)timer_create;

static creator *real_creator(void) {
    static creator *found;
    if (!load_relaxed(&found))
        store_relaxed(&found, __pthread_create ? __pthread_create : (creator *)dlsym(RTLD_NEXT, "pthread_create"));
    return found;
}

struct start {
    void *(*run)(void *);
    int (*run_c11)(void *);
    void *argument;
    size_t stack_size;
    bool has_given_stack;
    struct __cordon_tags_parcel *tags;
};

static void *run_thread(void *argument) {
    const struct start *start = argument;
    return start->run ? start->run(start->argument) : (void *)(long)start->run_c11(start->argument);
}

static void *begin_thread(void *block) {
    struct thread *thread = __cordon_attach_thread(((struct start *)block)->stack_size);
    struct start start = *(struct start *)block;
    __cordon_heap_free(block);
    if (!start.tags)
        return run_thread(&start);
    return __cordon_tags_run_thread(start.tags, start.has_given_stack ? 0 : thread->stack_limit, run_thread, &start);
}

static bool gives_stack(const pthread_attr_t *attributes) {
    void *lower;
    size_t size;
    /* glibc keeps the upper end, which is null until it is set. */
    return attributes && !pthread_attr_getstack(attributes, &lower, &size) && lower && (word)lower + size;
}

static int create(pthread_t *thread, const pthread_attr_t *attributes, struct start start) {
    pthread_attr_t defaults;
    pthread_attr_init(&defaults);
    pthread_attr_getstacksize(attributes ? attributes : &defaults, &start.stack_size);
    pthread_attr_destroy(&defaults);
    struct start *block = __cordon_heap_malloc(sizeof start);
    if (!block)
        return EAGAIN;
    if (__cordon_tags_pack && __cordon_state->tag_shadow) {
        start.has_given_stack = gives_stack(attributes);
        start.tags = __cordon_tags_pack(start.run ? (word)start.run : (word)start.run_c11);
    }
    *block = start;
    __cordon_state->threaded = true;
    int error = real_creator()(thread, attributes, begin_thread, block);
    if (error) {
        free(start.tags);
        __cordon_heap_free(block);
    }
    return error;
}

REPLACES int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *), void *argument) {
    return create(thread, attributes, (struct start){.run = run, .argument = argument});
}

REPLACES int thrd_create(thrd_t *thread, thrd_start_t run, void *argument) {
    int error = create(thread, NULL, (struct start){.run_c11 = run, .argument = argument});
    return !error ? thrd_success : error == ENOMEM ? thrd_nomem : thrd_error;
}

bool __cordon_start_helper(void *(*run)(void *), void *argument) {
    pthread_attr_t attributes;
    pthread_t thread;
    int error = errno;
    pthread_attr_init(&attributes);
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    bool started = !real_creator()(&thread, &attributes, run, argument);
    pthread_attr_destroy(&attributes);
    errno = error;
    return started;
}
