// A loop skips its objects' checks only if they cover its declared bounds, and only while nothing is freed.
// cordon: -w -fcordon=memory,dependent
// stdout: 3
// stdout: 3
#include <cordon/deputy.h>
#include <stdio.h>
#include <stdlib.h>

__attribute__((noinline)) static int sum(const unsigned char *COUNT(size) bytes, size_t size, size_t wanted) {
    int total = 0;
    for (size_t at = 0; at < wanted; at++) {
        if (bytes[at] == 9) // STOP out-of-bounds
            goto done;
        total += bytes[at];
    }
done:
    return total;
}

int main(int argc, char **argv) {
    unsigned char *COUNT(4) four = calloc(4, 1);
    four[0] = 1, four[3] = 2;
    printf("%d\n", sum(four, 4, 4));
    // Bounds that claim too much do no harm until they are used.
    unsigned char *COUNT(8) claimed = TC(four);
    printf("%d\n", sum(claimed, 8, argc > 1 ? 5 : 4));
}
