// A variable that is used as a larger struct is checked, though no pointer to it moves.
// cordon: -fcordon=pools
// stdout: 1
#include <stdio.h>

struct small { int kind; };
struct large { int kind; long more[3]; long last; };

static void finish(void *object) {
    ((struct large *)object)->last = 1; // STOP out-of-bounds
}

int main(int argc, char **argv) {
    struct small small;
    struct large large;
    argc > 1 ? finish(&small) : finish(&large);
    printf("%ld\n", large.last);
}
