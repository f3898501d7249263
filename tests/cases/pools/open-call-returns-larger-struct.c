// An open call tells the sizes of results apart, however large they are.
// cordon: -fcordon=pools
// stdout: 1
#include <stdint.h>
#include <stdio.h>

struct large { char bytes[40000]; };
struct larger { char bytes[80000]; };

static struct large make_large(void) { return (struct large){{1}}; }
static struct larger make_larger(void) { return (struct larger){{2}}; }

int main(int argc, char **argv) {
    volatile uintptr_t maker = argc > 1 ? (uintptr_t)make_larger : (uintptr_t)make_large;
    printf("%d\n", ((struct large (*)(void))maker)().bytes[0]); // STOP bad-call
}
