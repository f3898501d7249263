// A string that runs over its member may spoil the pointer beside it, which then leads nowhere.
// cordon: -fcordon=pools
// stdout: 8
#include <stdio.h>
#include <stdlib.h>

struct user { char name[8]; int *rights; };

static void copy(char *to, const char *from) {
    while ((*to++ = *from++)) {}
}

int main(int argc, char **argv) {
    int rights = 8;
    struct user *user = malloc(sizeof *user);
    user->rights = &rights;
    copy(user->name, argc > 1 ? "AAAAAAAAAAAAAAA" : "ann");
    printf("%d\n", *user->rights); // STOP
}
