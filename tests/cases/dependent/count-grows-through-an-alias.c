// cordon: -fcordon=dependent
// stdout: 1
// A count that is passed by reference may change unseen, so a loop keeps the checks of its objects.
#include <ptrcheck.h>
#include <stdio.h>
#include <stdlib.h>

__attribute__((noinline)) static void fill(int *__counted_by(*n) values, size_t *n, size_t *other) {
    for (size_t i = 0; i < *n; i++) {
        values[i] = 1; // STOP out-of-bounds
        *other = 5;
    }
}

int main(int argc, char **argv) {
    size_t count = 4, spare;
    int *values = malloc(4 * sizeof *values);
    fill(values, &count, argc > 1 ? &count : &spare);
    printf("%d\n", values[3]);
}
