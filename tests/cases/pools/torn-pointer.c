// A library write that starts inside a pointer makes that pool's pointers unsound, so they are checked.
// cordon: -fcordon=pools
// stdout: 1
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct pair { int *first, *second; };

int main(int argc, char **argv) {
    int *one = calloc(1, sizeof *one);
    struct pair *pair = malloc(sizeof *pair);
    *pair = (struct pair){one, one};
    if (argc > 1)
        memset((char *)pair + 4, 0, 8);
    printf("%d\n", ++*pair->first); // STOP
}
