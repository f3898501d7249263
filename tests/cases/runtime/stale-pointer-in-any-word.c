// The sweep sees a stale pointer in any word of a block, however that size of block is scanned.
// stdout: none reused
#include <stdio.h>
#include <string.h>
#include "_churn.h"

enum { PLACES = 70, KINDS = 8, COUNT = KINDS * PLACES };
static const size_t words[KINDS] = {1, 3, 6, 63, 70, 600, 3000, 20000};
static char **holders[COUNT];
static uintptr_t disguised[COUNT];

/* The first 35 words of a holder, and its last 35. */
static char **place(int index) {
    size_t count = words[index / PLACES], turn = index % PLACES;
    return &holders[index][turn % 2 ? turn / 2 % count : count - 1 - turn / 2 % count];
}

int main(int argc, char **argv) {
    for (int index = 0; index < COUNT; index++) {
        size_t size = words[index / PLACES] * sizeof(char *);
        holders[index] = memset(malloc(size), 'x', size);
        char *block = malloc(SIZE);
        *place(index) = block + index % (SIZE + 1);
        disguised[index] = disguise(block);
        free(block);
    }
    for (int round = 0; round < 600000; round++) {
        char *volatile block = malloc(SIZE);
        uintptr_t mine = disguise(block);
        /* They were made in order. */
        for (int index = 0; mine <= disguised[0] && mine >= disguised[COUNT - 1] && index < COUNT; index++)
            if (mine == disguised[index])
                return printf("%d reused\n", index);
        free(block);
    }
    puts("none reused");
    return argc > 1 ? **place(0) : 0; // STOP use-after-free
}
