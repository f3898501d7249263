// Each target of an indirect call gets its own pools, and so does an allocator that is called through a pointer.
// cordon: -fcordon=pools
// stdout: 6 0 3 8
#include <stdio.h>
#include <stdlib.h>

struct hooks { void *(*take)(size_t); void (*give)(void *); };

static long sum(long *values, int count) { return count ? *values + sum(values + 1, count - 1) : 0; }
static long least(long *values, int count) { return count > 1 && values[1] < *values ? values[1] : *values; }
static long apply(long (*function)(long *, int), long *values, int count) { return function(values, count); }

int main(void) {
    struct hooks hooks = {malloc, free};
    long *heap = hooks.take(4 * sizeof *heap), local[] = {5, 3};
    for (int i = 0; i < 4; i++)
        heap[i] = i;
    printf("%ld %ld %ld %ld\n", apply(sum, heap, 4), apply(least, heap, 4), apply(least, local, 2), apply(sum, local, 2));
    hooks.give(heap);
}
