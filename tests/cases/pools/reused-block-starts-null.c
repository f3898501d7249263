// A block that is used again has null pointers too.
// cordon: -fcordon=pools
// stdout: 5
#include <stdio.h>
#include <stdlib.h>

struct box { int *content; };

static struct box *pack(int *content) {
    struct box *box = malloc(sizeof *box);
    if (content)
        box->content = content;
    return box;
}

int main(int argc, char **argv) {
    int five = 5;
    struct box *box = pack(&five);
    free(box);
    box = pack(argc > 1 ? NULL : &five);
    printf("%d\n", *box->content); // STOP null
}
