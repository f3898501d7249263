/* `malloc`, `realloc` and `free`. Freeing a small block only writes its end word: the sweep finds it later. */
#include <sys/resource.h>

#include "../report/report.h"
#include "heap.h"

static word allocate_small(struct state *state, struct thread *thread, word size, unsigned size_class,
                           enum block_use use, unsigned origin) {
    struct cache single, *cache = &single;
    uint32_t *shared_span = &state->offers[use][size_class].shared_span;
    if (thread)
        cache = &thread->caches[use][size_class];
    else
        single = (struct cache){.span = load_relaxed(shared_span), .sweep_seen = state->sweep.number, .foraging = true};
    word taken = cache->slots ? 0 : __cordon_refill(state, thread, cache, use, size_class);
    if (!cache->slots)
        return 0;
    if (!thread)
        store_relaxed(shared_span, single.span);
    /* A local ends unseen, so it counts as freed from the start. */
    if (use == USE_LOCAL && thread)
        thread->budget -= (long)taken;
    else if (use == USE_LOCAL)
        __atomic_fetch_add(&state->sweep.freed, taken, __ATOMIC_RELAXED);
    word block = take_slot(cache, size, origin);
    if (cache->stride > BULK_STRIDE && cache->dirty)
        memset((void *)block, 0, size);
    return block;
}

static word try_allocate(struct state *state, struct thread *thread, word size, word align, enum block_use use,
                         unsigned origin) {
    if (size > LARGEST_SMALL || align > LARGEST_STRIDE)
        return __cordon_allocate_large(state, size, align, use, origin);
    unsigned size_class = class_of_size(size);
    while (class_stride(size_class) & (align - 1))
        size_class++;
    return allocate_small(state, thread, size, size_class, use, origin);
}

/* A program may count on `malloc` failing, so this is said only when the heap's own overhead is to blame. */
static void explain_limit(struct state *state, word size) {
    struct rlimit limit;
    if (size > 16 * SPAN_SIZE || system_call6(SYS_prlimit64, 0, RLIMIT_AS, 0, (word)&limit, 0, 0) ||
        limit.rlim_cur == RLIM_INFINITY)
        return;
    if (!__atomic_exchange_n(&state->limit_explained, true, __ATOMIC_RELAXED))
        __cordon_warn("the heap cannot grow beyond %lu MB of addresses: raise `ulimit -v` (RLIMIT_AS), now %lu KB",
                      state->heap_size >> 20, (word)limit.rlim_cur >> 10);
}

word __cordon_allocate(struct state *state, struct thread *thread, word size, word align, enum block_use use,
                       unsigned origin) {
    word block = try_allocate(state, thread, size, align, use, origin);
    if (block || size >= state->block_memory.limit)
        return block;
    __cordon_sweep(state, NULL);
    block = try_allocate(state, thread, size, align, use, origin);
    if (!block)
        explain_limit(state, size);
    return block;
}

static __attribute__((noinline)) void *allocate_or_fail(word align, word size, const void *site, unsigned flags) {
    struct state *state = started_state();
    word block = __cordon_allocate(state, this_thread(state), size, align, USE_HEAP, origin_for(state, site) | flags);
    if (!block)
        errno = ENOMEM;
    return (void *)block;
}

void *__cordon_heap_memalign(word align, word size, const void *site) {
    if (!rounded_alignment(align)) {
        errno = EINVAL;
        return NULL;
    }
    return allocate_or_fail(rounded_alignment(align), size, site, 0);
}

void *__cordon_memalign(word align, word size, const void *site) {
    struct state *state = started_state();
    return state->hosted ? __cordon_hosted_allocate(state, align, size, site)
                         : __cordon_heap_memalign(align, size, site);
}

/* Null unless this thread has a slot at hand, and the site has its number. */
static inline void *allocate_quickly(word size, const void *site, unsigned flags) {
    struct thread *thread = remembered_thread();
    struct cache *cache = likely(thread) ? ready_cache(thread, USE_HEAP, size) : NULL;
    word origin = site_home(site, MAKE_SITE_COUNT);
    if (unlikely(!cache || (!(__builtin_constant_p(site) && !site) && __cordon_state->make_sites[origin] != site)))
        return NULL;
    word block = take_slot(cache, size, (unsigned)origin | flags);
    if (!block)
        __builtin_unreachable();
    return (void *)block;
}

static __attribute__((noinline)) void *malloc_slowly(word size, const void *site) {
    struct state *state = started_state();
    return state->hosted ? __cordon_hosted_allocate(state, 16, size, site) : allocate_or_fail(16, size, site, 0);
}

void *__cordon_own_malloc(word size, const void *site) {
    void *block = allocate_quickly(size, site, 0);
    return likely(block) ? block : malloc_slowly(size, site);
}

void *__cordon_heap_malloc(word size) {
    void *block = allocate_quickly(size, NULL, 0);
    return likely(block) ? block : allocate_or_fail(16, size, NULL, 0);
}

void *__cordon_calloc(word count, word size, const void *site) {
    return __cordon_own_malloc(array_size(count, size), site);
}

word __cordon_heap_usable_size(const void *block) {
    struct state *state = started_state();
    return in_heap(state, (word)block) ? handle_room(heap_handle(state, (word)block), (word)block) : 0;
}

static bool may_be_freed(struct state *state, word block, word handle) {
    if (!in_heap(state, block) || heap_handle(state, block) != block || !handle_is_live(block) ||
        span_at(state, block)->use != USE_HEAP)
        return false;
    if (!handle || handle == block)
        return true;
    /* The first object of a program's own arena has the address of the block that it lies in. */
    enum object_kind kind = handle_kind(handle);
    return kind == OBJECT_FOREIGN || kind == OBJECT_FORGED || kind == OBJECT_CARVED ||
           __cordon_is_rebased(block, handle);
}

static inline word free_site_index(struct state *state, const void *site) {
    return site ? site_index(state->free_sites, FREE_SITE_COUNT, site) : UNKNOWN_SITE;
}

static void end_block(struct state *state, word block, const void *site, word flags) {
    struct span *span = span_at(state, block);
    word size = *end_word(block) - block, stride = span->kind == SPAN_SMALL ? span->stride : 0;
    if (unlikely(state->has_arenas))
        __cordon_drop_arenas(state, block, size);
    store_relaxed(end_word(block), free_site_index(state, site) | flags);
    if (stride && !span->quick_reciprocal) {
        store_relaxed(&span->quick_reciprocal, state->has_arenas ? 0 : reciprocal_of(stride));
        __atomic_store_n(&span->may_have_dead, true, __ATOMIC_SEQ_CST);
    }
    /* A thread that has exited still frees, and must not get a record for it. */
    struct thread *thread = known_thread(state);
    remember_thread(state, thread);
    if (!stride)
        __cordon_release_large(state, block, size);
    else if (thread)
        spend_budget(thread, stride, site != NULL);
    else
        __cordon_count_freed(state, stride, false);
}

static __attribute__((noinline)) void free_slowly(void *block, word handle, const void *site) {
    if (!block)
        return;
    struct state *state = started_state();
    if (may_be_freed(state, (word)block, handle))
        end_block(state, (word)block, site, 0);
    else if (state->hosted && !in_heap(state, (word)block))
        __cordon_hosted_free(state, block, handle, site);
    else
        __cordon_fail_free(site, (word)block, handle);
}

/* The stride of a live block's span, if freeing it takes no more than `end_quickly`; otherwise 0. */
static inline word quick_stride(const struct state *state, word block) {
    word offset = block - state->heap_base;
    if (unlikely(offset >= state->heap_size))
        return 0;
    const struct span *span = &state->spans[offset >> SPAN_SHIFT];
    /* The product wraps round to almost nothing just if the address is a multiple of the stride. */
    word reciprocal = load_relaxed(&span->quick_reciprocal);
    if (unlikely(block * reciprocal >= reciprocal || *end_word(block) < DEAD_LIMIT))
        return 0;
    if (!span->stride)
        __builtin_unreachable();
    return span->stride;
}

/* Two threads that race to free a block both only write its end word. */
static inline void end_quickly(struct thread *thread, word block, word stride, word end, bool in_guarded_call) {
    store_relaxed(end_word(block), end);
    spend_budget(thread, stride, in_guarded_call);
}

static inline bool agrees(word handle, word block) { return !handle || handle == block; }

void __cordon_own_free(void *block, word handle, const void *site) {
    struct thread *thread = remembered_thread();
    const struct state *state = __cordon_state;
    word index = site_home(site, FREE_SITE_COUNT), stride;
    if (likely(thread && state->free_sites[index] == site && agrees(handle, (word)block) &&
               (stride = quick_stride(state, (word)block))))
        end_quickly(thread, (word)block, stride, index, true);
    else
        free_slowly(block, handle, site);
}

void __cordon_heap_free(void *block) {
    struct thread *thread = remembered_thread();
    const struct state *state = __cordon_state;
    word stride;
    if (likely(thread && (stride = quick_stride(state, (word)block))))
        end_quickly(thread, (word)block, stride, UNKNOWN_SITE, false);
    else if (!state || !state->hosted || in_heap(state, (word)block))
        free_slowly(block, 0, NULL);
}

static inline bool suits_slot(word size, word old_size, word stride) {
    return size <= stride - SLOT_OVERHEAD && (size >= old_size || size + 64 >= stride / 2);
}

static bool resize_in_place(struct state *state, word block, word size) {
    const struct span *span = span_at(state, block);
    if (span->kind == SPAN_LARGE)
        return size > LARGEST_SMALL / 2 && __cordon_resize_large(state, block, size);
    word old_size = *end_word(block) - block;
    if (!suits_slot(size, old_size, span->stride))
        return false;
    if (size > old_size)
        memset((void *)(block + old_size), 0, size - old_size);
    store_relaxed(end_word(block), block + size);
    return true;
}

static void move_contents(struct state *state, word to, word from, word size) {
    if (load_relaxed(&state->strays.exist))
        __cordon_stray_copy(to, from, size);
    if (span_at(state, to)->kind != SPAN_LARGE || span_at(state, from)->kind != SPAN_LARGE) {
        memcpy((void *)to, (const void *)from, size);
        return;
    }
    /* Span by span, so that it is never resident twice. */
    for (word done = 0; done < size; done += SPAN_SIZE) {
        word length = smaller(size - done, SPAN_SIZE), pages = round_down(length, state->page_size);
        word moved = pages && __cordon_move_pages(state, to + done, from + done, pages) ? pages : 0;
        memcpy((void *)(to + done + moved), (const void *)(from + done + moved), length - moved);
        if (!moved)
            advise(from + done, pages, MADV_DONTNEED);
    }
}

static __attribute__((noinline)) void *realloc_slowly(void *pointer, word handle, word size, const void *site) {
    struct state *state = started_state();
    word block = (word)pointer;
    if (!block)
        return allocate_or_fail(16, size, site, 0);
    if (!may_be_freed(state, block, handle)) {
        __cordon_fail_free(site, block, handle);
        return allocate_or_fail(16, size, site, 0);
    }
    if (!size) {
        end_block(state, block, site, 0);
        return NULL;
    }
    if (resize_in_place(state, block, size)) {
        uint16_t *origin = block_origin(state, block);
        *origin = (uint16_t)((*origin & ORIGIN_REALLOCATED) | origin_for(state, site));
        return pointer;
    }
    void *moved = allocate_or_fail(16, size, site, ORIGIN_REALLOCATED);
    if (moved) {
        move_contents(state, (word)moved, block, smaller(size, *end_word(block) - block));
        end_block(state, block, site, END_MOVED);
    }
    return moved;
}

/* The quick way is from one small block to another. */
void *__cordon_heap_realloc(void *pointer, word handle, word size, const void *site) {
    struct thread *thread = remembered_thread();
    struct state *state = __cordon_state;
    word block = (word)pointer;
    word stride = likely(thread && size && agrees(handle, block)) ? quick_stride(state, block) : 0;
    /* Another thread may be freeing it, so the size is not trusted to fit the slot. */
    word old_size = stride ? smaller(handle_upper(block) - block, stride - SLOT_OVERHEAD) : 0;
    void *moved;
    if (!stride || suits_slot(size, old_size, stride) || !(moved = allocate_quickly(size, site, ORIGIN_REALLOCATED)))
        return realloc_slowly(pointer, handle, size, site);
    if (unlikely(load_relaxed(&state->strays.exist)))
        __cordon_stray_copy((word)moved, block, smaller(size, old_size));
    memcpy(moved, pointer, smaller(size, old_size));
    /* A sweep may have come meanwhile, and must be told again that the span has a dead block. */
    if (likely(quick_stride(state, block)))
        end_quickly(thread, block, stride, free_site_index(state, site) | END_MOVED, site != NULL);
    else
        end_block(state, block, site, END_MOVED);
    return moved;
}

void *__cordon_realloc(void *block, word handle, word size, const void *site) {
    if (!block)
        return __cordon_own_malloc(size, site);
    struct state *state = started_state();
    if (state->hosted && !in_heap(state, (word)block))
        return __cordon_hosted_realloc(state, block, handle, size, site);
    return __cordon_heap_realloc(block, handle, size, site);
}

void *__cordon_malloc(word size, const void *site) __attribute__((alias("__cordon_own_malloc")));
void __cordon_free(void *block, word handle, const void *site) __attribute__((alias("__cordon_own_free")));
