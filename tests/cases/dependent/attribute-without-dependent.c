// cordon: -fcordon=declared
// cordon: -fcordon=memory
// stdout: 2 9 5
// Outside `dependent` a count bounds accesses alone, as it is at that moment, and those of the C library too.
#include <ptrcheck.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct stack {
    int *__counted_by(used) items;
    struct {
        int used;
    };
};

struct text {
    int size;
    char bytes[] __attribute__((counted_by(size)));
};

int main(int argc, char **argv) {
    int room[4] = {0, 0, 0, 5}, *used;
    struct stack stack = {room, {0}};
    stack.items[stack.used++] = 8;
    used = &stack.used;
    ++*used;
    stack.items[1] = 9;
    int *all = stack.items;
    struct text *text = malloc(sizeof *text + 16);
    text->size = 4;
    memcpy(text->bytes, "abcdefgh", 3 + argc); // STOP out-of-bounds
    printf("%d %d %d\n", stack.used, stack.items[1], all[3]);
    return !argv;
}
