// The only pointer to a freed block is in a global, while much more is allocated.
// stdout: 7
#include <stdio.h>
#include "_churn.h"
static char *volatile global;

static __attribute__((noinline)) uintptr_t plant(char *volatile *place, int stale) {
    char *block = *place = malloc(SIZE);
    block[0] = 7;
    if (stale)
        free(block);
    return disguise(block);
}

int main(int argc, char **argv) {
    char *volatile *place = &global;
    churn(plant(place, argc > 1));
    printf("%d\n", **place); // STOP use-after-free
}
