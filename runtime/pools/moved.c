/* The locals that have been moved to pools, and each thread's list of them. */
#include <pthread.h>

#include "../src/report/report.h"
#include "pools.h"

/* Enough for the deepest recursion that an ordinary stack allows. It is mapped as it is needed. */
#define LIST_BYTES (64ul << 20)
/* A larger block is not kept for the next local. */
#define LARGEST_KEPT 16384

typedef struct __cordon_moved entry;

/* The list of a thread that has moved nothing: every quick test fails. */
static entry no_entries[2];
__thread struct __cordon_moved_list __cordon_moved = {no_entries, 0};
/* The first entry is not used, and neither is the last that is mapped. */
static __thread entry *first;
static __thread word mapped;

static pthread_key_t exit_key;
static bool has_exit_key;

/* The pool of a block that is not kept is tagged, so that the quick way of beginning passes it over. */
static pool *pool_of(const entry *entry) { return (pool *)((word)entry->pool & ~1ul); }

static void discard(entry *entry) {
    pool *pool = pool_of(entry);
    word block = (word)entry->block;
    entry->quick = entry->pool = entry->block = NULL;
    signal_fence();
    if (block)
        __cordon_pool_deallocate(pool, block);
}

/* The top goes down last, so that a signal handler leaves the entry alone. */
static void pop(void) {
    if (!__cordon_moved.top->quick)
        discard(__cordon_moved.top);
    signal_fence();
    __cordon_moved.top--;
}

static void end_thread(void *unused) {
    (void)unused;
    word signals = block_signals();
    /* A coroutine's locals may go on in another thread. */
    entry *from = program_has(SWITCHES_STACKS) ? __cordon_moved.top + 1 : first;
    for (entry *entry = from; (word)(entry + 1) <= (word)first + mapped; entry++)
        if (entry->block && !(entry <= __cordon_moved.top && (word)entry->pool & 1 && !entry->size))
            discard(entry);
    __cordon_pool_unreserve((word)first, LIST_BYTES);
    __cordon_moved.top = no_entries;
    first = NULL, mapped = 0;
    restore_signals(signals);
}

static __attribute__((constructor(101))) void watch_threads(void) {
    has_exit_key = !pthread_key_create(&exit_key, end_thread);
}

static __attribute__((destructor(101))) void unwatch_threads(void) {
    if (has_exit_key)
        pthread_key_delete(exit_key);
    has_exit_key = false;
}

static __attribute__((noreturn)) void give_up(word size) {
    __cordon_warn("no memory for a local of %lu bytes", size);
    __cordon_abort();
}

static void make_room(word size) {
    word signals = block_signals();
    if (!first && (first = (entry *)__cordon_pool_reserve(LIST_BYTES))) {
        __cordon_moved.top = first;
        if (has_exit_key)
            pthread_setspecific(exit_key, first);
    }
    if (!first || mapped == LIST_BYTES ||
        system_call(SYS_mprotect, (word)first + mapped, PAGE_BYTES, PROT_READ | PROT_WRITE, 0))
        give_up(size);
    mapped += PAGE_BYTES;
    restore_signals(signals);
}

void *__cordon_pool_begin_slowly(word size, word align, void *previous, void *descriptor) {
    pool *pool = descriptor;
    int error = errno;
    if (!first || (word)(__cordon_moved.top + 3) > (word)first + mapped)
        make_room(size);
    entry *entry = ++__cordon_moved.top;
    signal_fence();
    discard(entry);
    bool is_temporary = pool->kind->traits & TEMPORARY, is_kept = !previous && size <= LARGEST_KEPT && !is_temporary;
    void *block = __cordon_pool_allocate(pool, size, align, false);
    if (!block)
        give_up(size);
    /* A size of 0 says that the descriptor is in a frame. */
    word room = is_temporary ? 0 : __cordon_pool_block_size(pool, (word)block);
    *entry = (struct __cordon_moved){
        is_kept ? block : NULL, (char *)pool + !is_kept, room, __cordon_moved.mark, block, previous};
    errno = error;
    return block;
}

static entry *listed(const volatile void *block) {
    entry *entry = __cordon_moved.top;
    while (first && entry > first && entry->block != block)
        entry--;
    return first && entry > first ? entry : NULL;
}

/* Locals begin when they are first needed, so they may end in another order. The entry is moved to the top. */
void __cordon_pool_end_slowly(const volatile void *block) {
    for (entry *found; block && (found = listed(block)); pop()) {
        entry ended = *found;
        for (; found < __cordon_moved.top; found++)
            found[0] = found[1];
        *found = ended;
        block = ended.previous;
    }
}

void *__cordon_local_if_alive(const volatile void *block) { return block && listed(block) ? (void *)block : NULL; }

/* With several stacks, the locals that began since `setjmp` may be another coroutine's, and so all stay. */
void *__cordon_after_setjmp(void *mark) {
    while (first && __cordon_moved.top > first && __cordon_moved.top->mark >= (word)mark &&
           !program_has(SWITCHES_STACKS))
        pop();
    return mark;
}
