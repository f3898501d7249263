// The address of a null pointer's member is null too.
// cordon: -fcordon=pools
// stdout: 1
#include <stdio.h>
#include <stdlib.h>

struct account { char name[40]; int visits; };

static int count(int *visits) {
    return ++*visits; // STOP null
}

int main(int argc, char **argv) {
    struct account *account = argc > 1 ? NULL : calloc(1, sizeof *account);
    printf("%d\n", count(&account->visits));
}
