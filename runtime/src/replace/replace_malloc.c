/* `malloc` and its kin for the whole process. They are weak, so that a program that has its own still links. */
#include <malloc.h>
#include <stdlib.h>

#include "../heap/heap.h"
#include "statistics.h"

static void *own_malloc(size_t size) { return __cordon_heap_malloc(size); }
REPLACES void *malloc(size_t size) __attribute__((alias("own_malloc")));

/* Naming it here links the other half of this archive. */
__attribute__((used)) static const void *const threads_half = &__cordon_threads_replaced;

bool __cordon_replacement(void) {
    void *(*volatile in_use)(size_t) = malloc;
    return in_use == own_malloc;
}

REPLACES void free(void *block) { __cordon_heap_free(block); }

REPLACES void *calloc(size_t count, size_t size) { return __cordon_heap_malloc(array_size(count, size)); }
REPLACES void *realloc(void *block, size_t size) { return __cordon_heap_realloc(block, 0, size, NULL); }
REPLACES void *reallocarray(void *block, size_t count, size_t size) { return realloc(block, array_size(count, size)); }
REPLACES void *memalign(size_t align, size_t size) { return __cordon_heap_memalign(align, size, NULL); }
REPLACES void *aligned_alloc(size_t align, size_t size) { return memalign(align, size); }
REPLACES void *valloc(size_t size) { return memalign(started_state()->page_size, size); }

REPLACES void *pvalloc(size_t size) {
    word rounded = round_up(size, started_state()->page_size);
    return valloc(rounded < size ? ~0ul : rounded);
}

REPLACES int posix_memalign(void **result, size_t align, size_t size) {
    if (!is_valid_alignment(align))
        return EINVAL;
    void *block = memalign(align, size);
    if (block)
        *result = block;
    return block ? 0 : ENOMEM;
}

REPLACES size_t malloc_usable_size(void *block) { return __cordon_heap_usable_size(block); }

REPLACES int malloc_trim(size_t pad) {
    (void)pad;
    __cordon_trim_heap(started_state());
    return 1;
}

static word heap_size(void) { return started_state()->heap_size; }
