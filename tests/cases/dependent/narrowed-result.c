// cordon: -fcordon=memory
// stdout: 2
// Under `memory`, an annotated result is narrowed, and so are the locals that it goes to.
#include <ptrcheck.h>
#include <stdio.h>

static int *__counted_by(n) first(int n) {
    static int all[4] = {1, 2, 3, 4};
    return n <= 4 ? all : NULL;
}

int main(int argc, char **argv) {
    int *some = first(2);
    some += argc;
    printf("%d\n", *some); // STOP out-of-bounds
    return !argv;
}
