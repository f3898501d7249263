/* jemalloc's interface on Cordon's heap. The driver redirects the names of a bundled jemalloc here.
 *
 * A block's usable size is what was asked for. Arenas and thread caches are ignored, and every block starts as zeroes.
 */
#include "../heap/heap.h"

#include "../../include/inline_library.h"

/* A program exports these under jemalloc's names if it exported those. */
#pragma GCC visibility push(default)

#define STAND_IN(name) __cordon_jemalloc_##name

/* The low six bits of the flags are its logarithm. */
static word alignment_in(int flags) { return 1ul << (flags & 63); }

void *STAND_IN(malloc)(size_t size) { return __cordon_heap_malloc(size); }
void *STAND_IN(realloc)(void *block, size_t size) { return __cordon_heap_realloc(block, 0, size, NULL); }
void *STAND_IN(memalign)(size_t align, size_t size) { return __cordon_heap_memalign(align, size, NULL); }
void *STAND_IN(aligned_alloc)(size_t align, size_t size) { return __cordon_heap_memalign(align, size, NULL); }
void *STAND_IN(valloc)(size_t size) { return __cordon_heap_memalign(started_state()->page_size, size, NULL); }
void *STAND_IN(mallocx)(size_t size, int flags) { return __cordon_heap_memalign(alignment_in(flags), size, NULL); }
void *STAND_IN(calloc)(size_t count, size_t size) { return __cordon_heap_malloc(array_size(count, size)); }

int STAND_IN(posix_memalign)(void **result, size_t align, size_t size) {
    return __cordon_posix_memalign(result, align, size, NULL);
}

void *STAND_IN(rallocx)(void *block, size_t size, int flags) {
    if (alignment_in(flags) <= 16)
        return __cordon_heap_realloc(block, 0, size, NULL);
    void *moved = __cordon_heap_memalign(alignment_in(flags), size, NULL);
    if (moved) {
        word kept = smaller(size, __cordon_heap_usable_size(block));
        __cordon_stray_copy((word)moved, (word)block, kept);
        memcpy(moved, block, kept);
        __cordon_heap_free(block);
    }
    return moved;
}

/* Resizing in place is always allowed to fail. */
size_t STAND_IN(xallocx)(void *block, UNUSED size_t size, UNUSED size_t extra, UNUSED int flags) {
    return __cordon_heap_usable_size(block);
}

size_t STAND_IN(sallocx)(const void *block, UNUSED int flags) { return __cordon_heap_usable_size(block); }
size_t STAND_IN(malloc_usable_size)(const void *block) { return __cordon_heap_usable_size(block); }
size_t STAND_IN(nallocx)(size_t size, UNUSED int flags) { return size; }

void STAND_IN(free)(void *block) { __cordon_heap_free(block); }
void STAND_IN(dallocx)(void *block, UNUSED int flags) { __cordon_heap_free(block); }
void STAND_IN(sdallocx)(void *block, UNUSED size_t size, UNUSED int flags) { __cordon_heap_free(block); }
void STAND_IN(free_sized)(void *block, UNUSED size_t size) { __cordon_heap_free(block); }
void STAND_IN(free_aligned_sized)(void *block, UNUSED size_t align, UNUSED size_t size) { __cordon_heap_free(block); }

/* Copies of jemalloc that help to defragment have this. No block is worth moving. */
int STAND_IN(get_defrag_hint)(UNUSED void *block) { return 0; }
