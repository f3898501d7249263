// Blocks of every size keep their bytes through churn, `realloc` and alignment, and `calloc` gives zeroes.
// cordon: -fcordon=pools
// stdout: 0 faults
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static struct { unsigned char *bytes; size_t size; } slots[200];

static unsigned next(void) {
    static uint64_t state = 1;
    return (state = state * 6364136223846793005 + 1442695040888963407) >> 33;
}

static int differs(const unsigned char *bytes, size_t size, int value) {
    return size && (*bytes != value || memcmp(bytes, bytes + 1, size - 1));
}

int main(void) {
    int faults = 0;
    for (int round = 0; round < 20000; round++) {
        int at = next() % 200;
        size_t size = 1 + next() % (round % 500 ? 4u << next() % 16 : 6000000), old = slots[at].size;
        unsigned char *bytes = slots[at].bytes;
        faults += differs(bytes, old, at);
        if (next() % 3 == 0) {
            bytes = realloc(bytes, size);
            faults += differs(bytes, old < size ? old : size, at);
        } else if (free(bytes), next() % 8) {
            faults += differs(bytes = calloc(size, 1), size, 0);
        } else {
            size_t align = 16ul << next() % 15;
            faults += (uintptr_t)(bytes = aligned_alloc(align, size)) % align != 0;
        }
        slots[at].bytes = memset(bytes, at, slots[at].size = size);
    }
    volatile size_t huge = SIZE_MAX / 2;
    void *volatile none = malloc(huge);
    printf("%d faults\n", faults + (none != NULL));
}
