// cordon: -fcordon=flow -fcordon-config=_secret-block.toml
// stdout: 0
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
    char *block;
SECRET:
    block = calloc(4, 1);
    block = realloc(block, 100);
    block[4] = 0;
    printf("%d\n", block[5 - argc]); // STOP flow
}
