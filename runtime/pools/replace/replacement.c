/* Makes the open pool the heap of the whole process, so that a block may be freed on either side. */
#include <malloc.h>
#include <stdlib.h>
#include <unistd.h>

#include "../../src/replace/statistics.h"
#include "../pools.h"

#define EXPORTED __attribute__((visibility("default")))
#define OPEN (&__cordon_open_pool)

const char __cordon_pool_replacement = 1;

EXPORTED void *malloc(size_t size) { return __cordon_pool_malloc(OPEN, size); }
EXPORTED void *calloc(size_t count, size_t size) { return __cordon_pool_calloc(OPEN, count, size); }
EXPORTED void *realloc(void *block, size_t size) { return __cordon_pool_realloc(OPEN, block, size, NULL); }
EXPORTED void free(void *block) { __cordon_pool_free(OPEN, block, NULL); }
EXPORTED void *memalign(size_t align, size_t size) { return __cordon_pool_memalign(OPEN, align, size); }
EXPORTED void *aligned_alloc(size_t align, size_t size) { return __cordon_pool_memalign(OPEN, align, size); }
EXPORTED void *valloc(size_t size) { return __cordon_pool_memalign(OPEN, (word)getpagesize(), size); }
EXPORTED void *pvalloc(size_t size) { return valloc(larger(size, round_up(size, (word)getpagesize()))); }
EXPORTED size_t malloc_usable_size(void *block) { return __cordon_pool_block_size(OPEN, (word)block); }

EXPORTED int posix_memalign(void **result, size_t align, size_t size) {
    return __cordon_pool_posix_memalign(OPEN, result, align, size);
}

/* A pool gives its idle pages back by itself. */
REPLACES int malloc_trim(UNUSED size_t pad) { return 0; }

static word heap_size(void) { return load_relaxed(&OPEN->size); }
