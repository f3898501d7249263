// cordon: -fcordon=declared,dependent
// stdout: 0
// A declared string may be moved up to its terminator, and no further.
#include <cordon/deputy.h>
#include <stdio.h>

static int after(const char *NTS text, int steps) {
    while (steps-- > 0)
        text++; // STOP bad-bounds
    return *text;
}

int main(int argc, char **argv) {
    printf("%d\n", after("ab", 1 + argc));
    return !argv;
}
