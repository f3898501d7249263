// cordon: -fcordon=memory
// stdout: 0
// A pointer that an annotation narrows still dies with its object.
#include <ptrcheck.h>
#include <stdio.h>
#include <stdlib.h>

static int last(int *__counted_by(n) items, int n, int frees) {
    int *end = items + n;
    if (frees)
        free(items);
    return end[-1]; // STOP use-after-free
}

int main(int argc, char **argv) {
    printf("%d\n", last(calloc(4, sizeof(int)), 2, argc > 1));
    return !argv;
}
