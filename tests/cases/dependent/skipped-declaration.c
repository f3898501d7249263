// cordon: -fcordon=declared,dependent
// stdout: 1
// A pointer whose initialiser a jump passes is null.
#include <stdio.h>

int main(int argc, char **argv) {
    int one = argv != NULL;
    if (argc > 1)
        goto use;
    int *p = &one;
use:
    printf("%d\n", *p); // STOP null
    return 0;
}
