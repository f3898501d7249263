/* A bump allocator that tells Cordon about its objects. */
#include <cordon.h>
#include <stdio.h>
#include <stdlib.h>

struct pool {
    char *base;
    size_t used;
};

static struct pool new_pool(void) {
    struct pool pool = {malloc(4096), 0};
    cordon_arena_begin(pool.base, 4096);
    return pool;
}

static char *take(struct pool *pool, size_t size) {
    pool->used += size;
    return cordon_object_begin(pool->base + pool->used - size, size);
}
