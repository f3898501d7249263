/* The interface between code built with the `pools` guard and runtime/pools. It follows inline_interface.h.
 *
 * A pool is known by its descriptor, which guarded code passes as an array of words. Each range of a pool but a lone
 * variable's has 2048 spare bytes on both sides, so that one check covers all accesses at small distances from it. */

/* The range that is tried first: the pool's heap if it has one. An empty range has a large `lower`, so that a thread
 * which reads one old and one new end still sees no range. Its address plus 8 is a handle for inline_library.h. */
struct __attribute__((__aligned__(16), __may_alias__)) __cordon_pool {
    __cordon_word upper, lower;
    struct __cordon_heap *heap;
    struct __cordon_pool_kind *kind;
    /* At most `upper - lower`. */
    __cordon_word size;
};

/* Judge an access that is not in the first range, and report it unless it is in another. The first takes a size of at
 * most 2048, and uses only the general registers unless it reports. */
extern void __cordon_pool_judge(const void *site, __cordon_word address, const void *pool)
    __attribute__((__visibility__("hidden"), __cold__));
extern void __cordon_pool_judge_range(const void *site, __cordon_word address, const void *pool, __cordon_word size)
    __attribute__((__visibility__("hidden")));

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void
__cordon_pool_check_range(const void *site, __cordon_word address, const void *descriptor, __cordon_word size) {
    const struct __cordon_pool *pool = (const struct __cordon_pool *)descriptor;
    if (__builtin_expect(address < pool->lower || address > pool->upper || size > pool->upper - address, 0))
        __cordon_pool_judge_range(site, address, pool, size);
}

/* A pool in a frame: of one variable, or with a heap that it gets when it first needs one. */
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void
__cordon_pool_of_variable(void *descriptor, void *kind, const volatile void *start, __cordon_word size) {
    struct __cordon_pool *pool = (struct __cordon_pool *)descriptor;
    pool->upper = (__cordon_word)start + size;
    pool->lower = (__cordon_word)start;
    pool->size = size;
    pool->heap = 0;
    pool->kind = (struct __cordon_pool_kind *)kind;
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void
__cordon_pool_create(void *descriptor, void *kind) {
    __cordon_pool_of_variable(descriptor, kind, 0, 0);
    ((struct __cordon_pool *)descriptor)->lower = ~0ul >> 1;
}

extern void __cordon_pool_release(void *pool) __attribute__((__visibility__("hidden")));
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void
__cordon_pool_destroy(void *descriptor) {
    if (((struct __cordon_pool *)descriptor)->heap)
        __cordon_pool_release(descriptor);
}

extern void *__cordon_pool_malloc(void *pool, __cordon_word size)
    __attribute__((__visibility__("hidden"), __malloc__));
extern void *__cordon_pool_calloc(void *pool, __cordon_word count, __cordon_word size)
    __attribute__((__visibility__("hidden"), __malloc__));
extern void *__cordon_pool_memalign(void *pool, __cordon_word align, __cordon_word size)
    __attribute__((__visibility__("hidden")));
extern int __cordon_pool_posix_memalign(void *pool, void *result, __cordon_word align, __cordon_word size)
    __attribute__((__visibility__("hidden")));
extern void *__cordon_pool_duplicate(void *pool, const void *string, __cordon_word length)
    __attribute__((__visibility__("hidden")));
extern void *__cordon_pool_strndup(void *pool, const void *string, __cordon_word limit)
    __attribute__((__visibility__("hidden")));
extern void *__cordon_pool_realloc(void *pool, const volatile void *block, __cordon_word size, const void *site)
    __attribute__((__visibility__("hidden")));
extern void __cordon_pool_free(void *pool, const volatile void *block, const void *site)
    __attribute__((__visibility__("hidden")));

/* Targets of open calls that have been found good, each at `(target >> 4) % 4096` as `~(target + tag)`. The tag says how
 * many bytes are returned in memory. */
extern __cordon_word __cordon_pool_targets[4096] __attribute__((__visibility__("hidden")));
extern void __cordon_pool_judge_call(const void *site, __cordon_word target, __cordon_word tag)
    __attribute__((__visibility__("hidden"), __cold__));
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void
__cordon_pool_check_call(const void *site, __cordon_word target, __cordon_word tag) {
    if (__builtin_expect(__atomic_load_n(&__cordon_pool_targets[(target >> 4) % 4096], 0) != ~(target + tag), 0))
        __cordon_pool_judge_call(site, target, tag);
}

/* Each thread lists the locals that it has moved to pools. An entry above the top keeps its block for the next local,
 * so the list works as a second stack. `quick` is `block` if that may be done, and `pool` is then its descriptor. */
struct __cordon_moved {
    void *quick, *pool;
    __cordon_word size, mark;
    void *block, *previous;
};

struct __cordon_moved_list {
    struct __cordon_moved *top;
    /* Counts the calls of `setjmp`. */
    __cordon_word mark;
};
extern __thread struct __cordon_moved_list __cordon_moved __attribute__((__visibility__("hidden")));

extern void *__cordon_pool_begin_slowly(__cordon_word size, __cordon_word align, void *previous, void *pool)
    __attribute__((__visibility__("hidden")));
extern void __cordon_pool_end_slowly(const volatile void *block) __attribute__((__visibility__("hidden")));
extern void *__cordon_local_if_alive(const volatile void *block) __attribute__((__visibility__("hidden")));
extern void *__cordon_after_setjmp(void *mark) __attribute__((__visibility__("hidden")));

/* The entry is claimed before it is trusted, since a signal handler may use any that is above the top. */
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void *
__cordon_pool_begin_local(__cordon_word size, __cordon_word align, void *previous, void *pool) {
    struct __cordon_moved *entry = __cordon_moved.top + 1;
    if (__builtin_expect(align <= 16 && !previous && entry->pool == pool, 1)) {
        *(struct __cordon_moved *volatile *)&__cordon_moved.top = entry;
        if (__builtin_expect(*(void *volatile *)&entry->pool == pool && *(volatile __cordon_word *)&entry->size >= size, 1)) {
            entry->mark = __cordon_moved.mark;
            return *(void *volatile *)&entry->quick;
        }
        __cordon_moved.top = entry - 1;
    }
    return __cordon_pool_begin_slowly(size, align, previous, pool);
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void *
__cordon_local_leave(const volatile void *block, int is_small) {
    (void)is_small;
    if (block) {
        struct __cordon_moved *top = __cordon_moved.top;
        __atomic_signal_fence(5);
        if (__builtin_expect(top->quick == block, 1))
            __cordon_moved.top = top - 1;
        else
            __cordon_pool_end_slowly(block);
    }
    return 0;
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void *__cordon_before_setjmp(void) {
    return (void *)++__cordon_moved.mark;
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void
__cordon_zero(volatile void *start, __cordon_word size) {
    __builtin_memset((void *)start, 0, size);
}
