// One annotation from <ptrcheck.h> is exact within a pool.
// cordon: -fcordon=pools
// stdout: 0
#include <ptrcheck.h>
#include <stdio.h>
#include <stdlib.h>

static int at(const int *__counted_by(count) numbers, int count, int index) {
    return numbers[index]; // STOP out-of-bounds
}

int main(int argc, char **argv) {
    printf("%d\n", at(calloc(8, sizeof(int)), 2, argc));
}
