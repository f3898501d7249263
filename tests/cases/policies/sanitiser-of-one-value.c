// A parameter or a result can be a sanitiser, and then cleans nothing else.
// cordon: -fcordon=declared,flow -fcordon-config=_parts.toml
// stdout: 7 8
#include <stdio.h>

static int key(void) { return 7; }
static int seal(int value, int *copy) { return *copy = value + 1; }
static void show(int size, int other) {
    printf("%d %d\n", size, other); // STOP flow
}
int main(int argc, char **argv) {
    int copy, sealed = seal(key(), &copy);
    show(key(), argc > 1 ? copy : sealed);
}
