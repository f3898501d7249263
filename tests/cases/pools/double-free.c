// A second free is stopped, so no block is ever handed out twice.
// cordon: -fcordon=pools
// stdout: done
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
    long *volatile first = malloc(24), *volatile second = malloc(24);
    free(first);
    free(NULL);
    free(argc > 1 ? first : second); // STOP invalid-free
    puts("done");
}
