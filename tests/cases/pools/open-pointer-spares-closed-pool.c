// An address that the analysis cannot follow, since it went through text, does not lead into a closed pool.
// cordon: -fcordon=pools
// stdout: 4 4
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
    int *closed = malloc(sizeof *closed), *open = malloc(sizeof *open);
    *closed = 4;
    char text[32];
    snprintf(text, sizeof text, "%p", (void *)closed);
    uintptr_t address = argc > 1 ? strtoull(text, NULL, 16) : (uintptr_t)open;
    *(int *)address = 4; // STOP out-of-bounds
    printf("%d %d\n", *closed, *open);
}
