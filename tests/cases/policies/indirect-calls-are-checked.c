// Beneath every policy, an indirect call must reach a function of its type.
// cordon: -fcordon=pnvi
// cordon: -fcordon=declared,flow
// stdout: 2
#include <stdio.h>

static int twice(int n) { return 2 * n; }
static double half(double x) { return x / 2; }
int main(int argc, char **argv) {
    int (*call)(int) = argc > 1 ? (int (*)(int))half : twice;
    printf("%d\n", call(1)); // STOP bad-call
}
