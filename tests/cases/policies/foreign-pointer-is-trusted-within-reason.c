// A pointer with no colour may reach any live object, but not a freed block.
// cordon: -fcordon=pnvi
// stdout: 7 7
#include <stdio.h>
#include <stdlib.h>

static int small = 7;

static int read_uncoloured(int *pointer) {
    int *_Atomic shared = pointer;
    return *shared; // STOP
}

int main(int argc, char **argv) {
    int *block = malloc(sizeof *block);
    *block = small;
    if (argc > 1)
        free(block);
    printf("%d %d\n", read_uncoloured(&small), read_uncoloured(block));
}
