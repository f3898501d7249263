// Only a block's own address can be freed.
// cordon: -fcordon=pools
// stdout: 7
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
    int local = 7, *number = argc > 1 ? &local : malloc(sizeof *number);
    *number = 7;
    printf("%d\n", *number);
    free(number); // STOP invalid-free
}
