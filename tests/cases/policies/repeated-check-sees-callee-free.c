// A check is kept across a call that frees, however deep, though not across one that cannot.
// cordon: -fcordon=pnvi
// stdout: 4
#include <stdio.h>
#include <stdlib.h>

static __attribute__((noinline)) int twice(int number) { return 2 * number; }
static __attribute__((noinline)) void release(int *block, int really) { free(really ? block : NULL); }
static __attribute__((noinline)) void finish(int *block, int really) { release(block, really); }

int main(int argc, char **argv) {
    int *block = calloc(1, sizeof *block), sum = twice(*block + 1) + *block;
    finish(block, argc > 1);
    sum += *block; // STOP use-after-free
    printf("%d\n", twice(sum));
}
