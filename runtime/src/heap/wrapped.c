/* Leads guarded calls of the allocators to the program's wrappers, in a link with `--wrap=malloc` or the like.
 *
 * The driver then wraps `__cordon_malloc` too. Only the functions that it wraps are called, so the others' wrappers
 * need not exist. */
#include "heap.h"

#define WRAPPER extern __attribute__((weak, visibility("default")))

WRAPPER void *__wrap_malloc(size_t size);
WRAPPER void *__wrap_calloc(size_t count, size_t size);
WRAPPER void *__wrap_realloc(void *block, size_t size);
WRAPPER void __wrap_free(void *block);
WRAPPER char *__wrap_strdup(const char *string);

/* A wrapper may keep a header of its own, and give a pointer into the middle of a block. */
static void *from_wrapper(void *pointer) {
    store_relaxed(&__cordon_view.allocators_are_wrapped, 1);
    return pointer;
}

void *__wrap___cordon_malloc(word size, UNUSED const void *site) { return from_wrapper(__wrap_malloc(size)); }

void *__wrap___cordon_calloc(word count, word size, UNUSED const void *site) {
    return from_wrapper(__wrap_calloc(count, size));
}

void *__wrap___cordon_realloc(void *block, UNUSED word handle, word size, UNUSED const void *site) {
    return from_wrapper(__wrap_realloc(block, size));
}

void __wrap___cordon_free(void *block, UNUSED word handle, UNUSED const void *site) { __wrap_free(block); }

void *__wrap___cordon_strdup(const char *string, UNUSED word length, UNUSED const void *site) {
    return from_wrapper(__wrap_strdup(string));
}
