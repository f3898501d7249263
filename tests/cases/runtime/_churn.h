/* Allocates and frees enough for many sweeps, keeping every block that lands on one address. */
#include <stdint.h>
#include <stdlib.h>

enum { SIZE = 40 };

/* The address is disguised, so that it is not itself a pointer to the block. */
static inline uintptr_t disguise(void *block) { return ~(uintptr_t)block; }

static inline void churn(uintptr_t disguised) {
    for (int round = 0; round < 600000; round++) {
        char *volatile block = malloc(SIZE);
        if (disguise(block) != disguised)
            free(block);
    }
}
