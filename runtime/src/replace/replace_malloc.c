/* `malloc` and its kin for the whole process. They are weak, so that a program that has its own still links. */
#include <malloc.h>
#include <stdlib.h>

#include "../heap/heap.h"

#define REPLACES __attribute__((weak, visibility("default")))

static void *own_malloc(size_t size) { return __cordon_heap_malloc(size); }
REPLACES void *malloc(size_t size) __attribute__((alias("own_malloc")));

/* Naming it here links the other half of this archive. */
__attribute__((used)) static const void *const threads_half = &__cordon_threads_replaced;

bool __cordon_replacement(void) {
    void *(*volatile in_use)(size_t) = malloc;
    return in_use == own_malloc;
}

REPLACES void free(void *block) { __cordon_heap_free(block); }

static size_t product(size_t count, size_t size) {
    size_t total;
    return __builtin_mul_overflow(count, size, &total) ? ~0ul : total;
}

REPLACES void *calloc(size_t count, size_t size) { return __cordon_heap_malloc(product(count, size)); }
REPLACES void *realloc(void *block, size_t size) { return __cordon_heap_realloc(block, 0, size, NULL); }
REPLACES void *reallocarray(void *block, size_t count, size_t size) { return realloc(block, product(count, size)); }
REPLACES void *memalign(size_t align, size_t size) { return __cordon_heap_memalign(align, size, NULL); }
REPLACES void *aligned_alloc(size_t align, size_t size) { return memalign(align, size); }
REPLACES void *valloc(size_t size) { return memalign(started_state()->page_size, size); }

REPLACES void *pvalloc(size_t size) {
    word rounded = round_up(size, started_state()->page_size);
    return valloc(rounded < size ? ~0ul : rounded);
}

REPLACES int posix_memalign(void **result, size_t align, size_t size) {
    if (align < sizeof(void *) || (align & (align - 1)))
        return EINVAL;
    void *block = memalign(align, size);
    if (block)
        *result = block;
    return block ? 0 : ENOMEM;
}

/* Exactly what was asked for: a program that uses the rest would be stopped. */
REPLACES size_t malloc_usable_size(void *block) {
    struct state *state = started_state();
    return in_heap(state, (word)block) ? handle_room(heap_handle(state, (word)block), (word)block) : 0;
}

REPLACES int malloc_trim(size_t pad) {
    (void)pad;
    __cordon_trim_heap(started_state());
    return 1;
}

/* The rest keep a static link from taking glibc's allocator too. It has no settings and keeps no statistics. */

REPLACES int mallopt(int parameter, int value) {
    (void)parameter, (void)value;
    return 1;
}

REPLACES struct mallinfo mallinfo(void) { return (struct mallinfo){0}; }
#if __GLIBC_PREREQ(2, 33)
REPLACES struct mallinfo2 mallinfo2(void) { return (struct mallinfo2){.arena = started_state()->heap_size}; }
#endif
REPLACES void malloc_stats(void) {}

REPLACES int malloc_info(int options, FILE *stream) {
    if (options) {
        errno = EINVAL;
        return -1;
    }
    return fputs("<malloc version=\"1\">\n</malloc>\n", stream) < 0 ? -1 : 0;
}
