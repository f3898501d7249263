// A check is not dropped as a repeat once the block may have been freed.
// cordon: -fcordon=pnvi
// stdout: 6
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
    int *block = malloc(sizeof *block), sum = 0;
    *block = 2;
    for (int round = 0; round < 3; round++) {
        sum += *block; // STOP use-after-free
        if (round == 1 && argc > 1)
            free(block);
    }
    printf("%d\n", sum);
}
