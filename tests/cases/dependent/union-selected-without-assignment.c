// cordon: -fcordon=declared,dependent
// stdout: 1
// A member that holds pointers may be selected alone only while the union is all zeroes.
#include <cordon/deputy.h>
#include <stdio.h>

struct value {
    int tag;
    union {
        long number WHEN(tag == 1);
        int *cell WHEN(tag == 2);
    } as;
};

int main(int argc, char **argv) {
    struct value value = {1, {argc - 1}}, copy;
    copy = value;
    copy.tag = 2; // STOP union-tag
    printf("%d\n", copy.as.cell == NULL && argv);
    return 0;
}
