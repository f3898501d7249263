// A pool of one local stays on the stack, and has that local's own bounds.
// cordon: -fcordon=pools
// stdout: 28 6
#include <stdio.h>

static int fill(int *numbers, int count) {
    int sum = 0;
    for (int i = 0; i < count; i++)
        sum += numbers[i] = i; // STOP out-of-bounds
    return sum;
}

int main(int argc, char **argv) {
    int eight[8], four[4];
    printf("%d %d\n", fill(eight, 8), fill(four, 3 + argc));
}
