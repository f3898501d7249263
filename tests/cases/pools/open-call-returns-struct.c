// A function that returns a struct in memory would write wherever a call of another type said.
// cordon: -fcordon=pools
// stdout: 4 3
#include <stdint.h>
#include <stdio.h>

struct triple { long a, b, c; };

static struct triple make(void) { return (struct triple){1, 2, 3}; }
static long twice(long x) { return 2 * x; }

int main(int argc, char **argv) {
    volatile uintptr_t maker = (uintptr_t)make, other = argc > 1 ? maker : (uintptr_t)twice;
    long last = ((struct triple (*)(void))maker)().c;
    printf("%ld %ld\n", ((long (*)(long))other)(2), last); // STOP bad-call
}
