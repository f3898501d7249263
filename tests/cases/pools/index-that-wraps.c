// An index that wraps round can land in the pool, between its elements. A number would be taken for a pointer there.
// cordon: -fcordon=pools
// stdout: 6
#include <stdio.h>
#include <stdlib.h>

struct entry { int *value; long key, hash; };

int main(int argc, char **argv) {
    int six = 6;
    struct entry *table = calloc(4, sizeof *table);
    table[0] = table[1] = (struct entry){&six, 1000, 2000};
    // 24 times this is 8, modulo 2 to the 64.
    volatile long index = argc > 1 ? 0x0aaaaaaaaaaaaaab : 1;
    int *value = table[index].value; // STOP out-of-bounds
    printf("%d\n", *value);
}
