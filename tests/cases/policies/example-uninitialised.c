// The example policy lets unset bytes be copied, and stops a branch on them.
// cordon: -fcordon=declared -fcordon-policy=../../../examples/policies/uninitialised.policy
// stdout: 1 0
#include <stdio.h>
#include <stdlib.h>

struct pair { int set, unset; };
int main(int argc, char **argv) {
    struct pair *made = malloc(sizeof *made), copy;
    int *zero = calloc(1, sizeof *zero);
    made->set = 1;
    copy = *made;
    if (argc > 1 && copy.unset) // STOP policy
        return 1;
    printf("%d %d\n", copy.set, *zero);
}
