// A call through an open pointer reaches only the start of an open function.
// cordon: -fcordon=pools
// stdout: 9
#include <stdint.h>
#include <stdio.h>

static int square(int x) { return x * x; }

int main(int argc, char **argv) {
    volatile uintptr_t address = (uintptr_t)square + 4 * (argc - 1);
    int result = ((int (*)(int))address)(3); // STOP bad-call
    printf("%d\n", result);
}
