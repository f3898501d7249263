/* `malloc` and its kin for a pool. The open pool's blocks must suit the process's own `free`, so where this module has
 * not replaced that, as in a shared library, they come from the process's `malloc`. */
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

#include "pools.h"

/* A block that is larger than this is moved piece by piece, so that it never takes its memory twice. */
#define MOVED_AT_ONCE (4ul << 20)

static bool is_borrowed(const pool *pool) { return pool == &__cordon_open_pool && !&__cordon_pool_replacement; }

void *__cordon_pool_malloc_slowly(pool *pool, word size, bool zeroed) {
    if (is_borrowed(pool))
        return zeroed ? calloc(1, size) : malloc(size);
    void *block = __cordon_pool_allocate(pool, size, 16, zeroed);
    heap *heap = pool->heap;
    if (heap && !heap->quick_limit && pool == &__cordon_open_pool)
        allow_quick_blocks(heap);
    return block;
}

static void fail_free(const pool *pool, word block, const void *site) {
    __cordon_fail(site, FAULT_INVALID_FREE, 0,
                  heap_holding(pool, block) ? "freeing %#lx, which is not the start of a live block of its pool"
                                            : "freeing %#lx, which `malloc` did not return",
                  block);
}

void __cordon_pool_free_slowly(pool *pool, word block, const void *site) {
    if (is_borrowed(pool) && !heap_holding(pool, block))
        free((void *)block);
    else if (is_borrowed(pool) || !__cordon_pool_deallocate(pool, block))
        fail_free(pool, block, site);
}

static void move_bytes(word to, word from, word size) {
    for (word done = 0, piece; done < size; done += piece) {
        piece = smaller(size - done, MOVED_AT_ONCE - (from + done) % PAGE_BYTES);
        memcpy((void *)(to + done), (void *)(from + done), piece);
        if (size > MOVED_AT_ONCE && !((from + done) % PAGE_BYTES))
            advise(from + done, round_down(piece, PAGE_BYTES), MADV_DONTNEED);
    }
}

void *__cordon_pool_realloc(void *pool, const volatile void *pointer, word size, const void *site) {
    word block = (word)pointer;
    if (!block)
        return __cordon_pool_malloc(pool, size);
    if (is_borrowed(pool) && !heap_holding(pool, block))
        return realloc((void *)block, size);
    word old_size = __cordon_pool_block_size(pool, block);
    if (!old_size) {
        fail_free(pool, block, site);
        return NULL;
    }
    if (size && __cordon_pool_resize_in_place(pool, block, old_size, size))
        return (void *)block;
    void *moved = size ? __cordon_pool_malloc(pool, size) : NULL;
    if (size && !moved)
        return NULL;
    /* Whole words are copied, so that no half of a pointer is. */
    if (size)
        move_bytes((word)moved, block, smaller(old_size, round_up(size, 8)));
    __cordon_pool_free(pool, pointer, site);
    return moved;
}

void *__cordon_pool_memalign(void *pool, word align, word size) {
    if (is_borrowed(pool))
        return memalign(align, size);
    if (!rounded_alignment(align)) {
        errno = EINVAL;
        return NULL;
    }
    return __cordon_pool_allocate(pool, size, rounded_alignment(align), false);
}

int __cordon_pool_posix_memalign(void *pool, void *result, word align, word size) {
    if (!is_valid_alignment(align))
        return EINVAL;
    void *block = __cordon_pool_memalign(pool, align, size);
    if (block)
        *(void **)result = block;
    return block ? 0 : ENOMEM;
}

void *__cordon_pool_duplicate(void *pool, const void *string, word length) {
    char *copy = __cordon_pool_malloc(pool, length + 1);
    if (copy) {
        memcpy(copy, string, length);
        copy[length] = 0;
    }
    return copy;
}

void *__cordon_pool_strndup(void *pool, const void *string, word limit) {
    return __cordon_pool_duplicate(pool, string, strnlen(string, limit));
}
