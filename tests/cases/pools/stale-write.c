// Writes through a stale pointer change neither the allocator nor another pool.
// cordon: -fcordon=pools
// stdout: 4950 9
// contained: 4950 9
#include <stdio.h>
#include <stdlib.h>

struct cell { long value; struct cell *next; };

int main(int argc, char **argv) {
    volatile struct cell *stale = malloc(sizeof *stale), *list = NULL;
    if (argc > 1)
        free((void *)stale);
    volatile double *other = malloc(2 * sizeof *other);
    other[0] = 9;
    stale->value = -1;
    stale->next = list;
    for (int i = 0; i < 100; i++) {
        struct cell *cell = malloc(sizeof *cell);
        *cell = (struct cell){i, (struct cell *)list};
        list = cell;
    }
    long sum = 0;
    for (; list; list = list->next)
        sum += list->value;
    printf("%ld %g\n", sum, other[0]);
}
