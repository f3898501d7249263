// An array member is bounded where it is named, which is what lets the pointer after it go unchecked.
// cordon: -fcordon=pools
// stdout: 2
#include <stdio.h>
#include <stdlib.h>

struct tally { long counts[2]; struct tally *next; };

int main(int argc, char **argv) {
    struct tally *tally = calloc(1, sizeof *tally);
    tally->next = tally;
    tally->counts[argc] = 2; // STOP out-of-bounds
    printf("%ld\n", tally->next->counts[1]);
}
