// cordon: -fcordon=declared,dependent
// stdout: 3 2
// Where pointers are unsafe by default, a local may index an unannotated member, and still keeps an array's bounds.
#include "_unannotated.h"
#include <ptrcheck.h>
#include <stdio.h>

__ptrcheck_abi_assume_unsafe_indexable()

struct writer {
    int *__counted_by(size) cells;
    int errors, size;
};

int main(int argc, char **argv) {
    int three[3] = {1, 2, 3}, *own = three;
    struct picture picture = {three};
    struct writer writer;
    writer.size = 2;
    writer.errors = 0;
    writer.cells = three;
    const int *pixels = picture.pixels;
    int last = own[1 + argc]; // STOP out-of-bounds
    printf("%d %d\n", last, pixels[1]);
    return !argv;
}
