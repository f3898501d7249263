// A pointer may be stored while it is outside its pool. Only its use is judged.
// cordon: -fcordon=pools
// stdout: 3
#include <stdio.h>
#include <stdlib.h>

struct window { int *base; };

static int at(struct window *window, long index) {
    return window->base[index]; // STOP out-of-bounds
}

int main(int argc, char **argv) {
    int *numbers = calloc(4, sizeof *numbers);
    numbers[2] = 3;
    struct window window = {numbers - (1L << 36)};
    printf("%d\n", at(&window, argc > 1 ? 2 : (1L << 36) + 2));
}
