/* Gives pools their heaps, takes them back, and locks them. */
#include <pthread.h>
#include <sys/resource.h>

#include "pools.h"

#ifdef __aarch64__
/* Some kernels give a process only 39 bits of address. */
#define OPEN_RESERVATION (1ul << 34)
#define RESERVATION (1ul << 31)
#else
#define OPEN_RESERVATION (1ul << 38)
#define RESERVATION (1ul << 35)
#endif
/* After so many heaps, the further ones are smaller, so that address space lasts. */
#define ROOMY_HEAPS 512
#define SMALL_RESERVATION (1ul << 28)
#define SPINS 200

pool __cordon_open_pool = {0, ~0ul >> 1, NULL, &__cordon_open_kind, 0};

static word heap_count;
/* The heaps that several threads may use, and the part of that list that a `fork` has locked. */
static heap *lasting, *locked_for_fork;
/* The thread that is adding to the list or forking, or 0. */
static word list_owner;

bool __cordon_lock_heap(heap *heap) {
    word self = thread_pointer();
    for (unsigned tries = 0; !compare_and_swap(&heap->owner, 0, self); tries++) {
        if (load_relaxed(&heap->owner) == self)
            return false;
        for (unsigned spins = 0; spins < SPINS && load_relaxed(&heap->owner); spins++)
            signal_fence();
        if (tries > SPINS)
            futex_wait(&(int){0}, 0, &(struct timespec){0, 50000});
        else if (load_relaxed(&heap->owner))
            yield();
    }
    return true;
}

/* False if this thread holds it already. */
static bool lock_list(void) {
    if (load_relaxed(&list_owner) == thread_pointer())
        return false;
    while (!compare_and_swap(&list_owner, 0, thread_pointer()))
        yield();
    return true;
}

static void unlock_list(void) { store_release(&list_owner, 0); }

/* Other libraries' handlers may allocate meanwhile, and then get a further heap. */
static void before_fork(void) {
    lock_list();
    locked_for_fork = lasting;
    for (heap *heap = locked_for_fork; heap; heap = heap->next_lasting)
        __cordon_lock_heap(heap);
}

static void after_fork(void) {
    for (heap *heap = locked_for_fork; heap; heap = heap->next_lasting)
        unlock_heap(heap);
    unlock_list();
}

static __attribute__((constructor(101))) void watch_forks(void) { pthread_atfork(before_fork, after_fork, after_fork); }

static word first_reservation(const pool *pool) {
    bool is_open = pool == &__cordon_open_pool;
    word size = is_open ? OPEN_RESERVATION : load_relaxed(&heap_count) < ROOMY_HEAPS ? RESERVATION : SMALL_RESERVATION;
    struct rlimit limit;
    if (!system_call(SYS_prlimit64, 0, RLIMIT_AS, 0, (word)&limit) && limit.rlim_cur != RLIM_INFINITY)
        size = smaller(size, limit.rlim_cur / (is_open ? 8 : 128));
    return size;
}

static heap *reserve_heap(const struct __cordon_pool_kind *kind, word bytes) {
    word unit = kind->unit, page_size = (PAGE_BYTES + unit - 1) / unit * unit, pages = bytes / page_size + 1;
    word records = round_up(sizeof(heap) + (pages + 1) * sizeof(struct page), PAGE_BYTES);
    word reserved = round_up(records + HUGE_PAGE + unit + pages * page_size + 4 * PAGE_BYTES, PAGE_BYTES);
    heap *heap = (struct __cordon_heap *)__cordon_pool_reserve(reserved);
    if (!heap)
        return NULL;
    if (system_call(SYS_mprotect, (word)heap, PAGE_BYTES, PROT_READ | PROT_WRITE, 0)) {
        __cordon_pool_unreserve((word)heap, reserved);
        return NULL;
    }
    word start = round_up((word)heap + records + 2 * PAGE_BYTES, HUGE_PAGE);
    heap->start = (start + unit - 1) / unit * unit;
    heap->unit = unit;
    heap->unit_inverse = ~0ul / unit + 1;
    heap->page_size = page_size;
    heap->page_inverse = ~0ul / page_size + 1;
    heap->page_limit = pages;
    heap->reserved = reserved;
    heap->zeroes = kind->traits & ZEROES;
    __cordon_empty_heap(heap);
    __atomic_fetch_add(&heap_count, 1, __ATOMIC_RELAXED);
    return heap;
}

/* A heap that has, or once had, room for `wanted` bytes. */
heap *__cordon_new_heap(pool *pool, word wanted) {
    for (int index = 0; index < IDLE_HEAPS; index++) {
        heap *idle = load_relaxed(&pool->kind->idle[index]);
        if (idle && (idle = __atomic_exchange_n(&pool->kind->idle[index], NULL, __ATOMIC_ACQUIRE))) {
            if (idle->page_limit * idle->page_size >= wanted)
                return idle;
            __cordon_drop_heap(idle);
        }
    }
    for (word bytes = larger(first_reservation(pool), wanted);; bytes = larger(bytes / 4, wanted)) {
        heap *heap = reserve_heap(pool->kind, bytes);
        if (heap || bytes == wanted)
            return heap;
    }
}

void __cordon_drop_heap(heap *heap) {
    __atomic_fetch_sub(&heap_count, 1, __ATOMIC_RELAXED);
    __cordon_pool_unreserve((word)heap, heap->reserved);
}

static void add_to_pool(pool *pool, heap *heap) {
    struct __cordon_heap **link = &pool->heap;
    while (load_acquire(link) || !compare_and_swap(link, NULL, heap))
        link = &load_acquire(link)->next;
    if (link == &pool->heap) {
        heap->describes = pool;
        store_relaxed(&pool->lower, heap->start);
        describe_heap(heap);
    }
    if (pool != &__cordon_open_pool)
        allow_quick_blocks(heap);
}

/* The caller holds the heap's lock. A lasting heap waits for any `fork`, whose child would find it locked for good. */
void __cordon_attach_heap(pool *pool, heap *heap) {
    if (pool->kind->traits & TEMPORARY)
        return add_to_pool(pool, heap);
    word signals = block_signals();
    bool has_locked = lock_list();
    add_to_pool(pool, heap);
    heap->next_lasting = lasting;
    lasting = heap;
    if (has_locked)
        unlock_list();
    restore_signals(signals);
}

/* A few pages whose blocks have all been freed are left as they are, which is most of what a short-lived pool saves. */
static bool is_idle(const heap *heap) {
    if (heap->used_pages > 16)
        return false;
    for (const struct page *page = heap->pages; page < heap->pages + heap->used_pages; page++)
        if (page->use == PAGE_LARGE || (page->use == PAGE_SMALL && page->used))
            return false;
    return true;
}

void __cordon_pool_release(void *descriptor) {
    pool *pool = descriptor;
    for (heap *heap = pool->heap, *next; heap; heap = next) {
        next = heap->next;
        heap->next = NULL;
        heap->describes = NULL;
        if (!is_idle(heap))
            __cordon_empty_heap(heap);
        int index = 0;
        while (index < IDLE_HEAPS && !compare_and_swap(&pool->kind->idle[index], NULL, heap))
            index++;
        if (index == IDLE_HEAPS)
            __cordon_drop_heap(heap);
    }
}
