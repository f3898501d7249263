// A test of an index in memory proves nothing of the next load: here an overlapping struct changes it.
// cordon: -fcordon=memory -fno-strict-aliasing
// cordon: -fcordon=pools -fno-strict-aliasing
// stdout: 1
#include <stdio.h>

struct pair { unsigned first, second; };

static unsigned words[4];
static char table[10];

int main(int argc, char **argv) {
    int shift = argc > 1 ? 1 : 2;
    if (((struct pair *)words)->second < 10) {
        ((struct pair *)(words + shift))->first = 40;
        table[((struct pair *)words)->second] = 1; // STOP out-of-bounds
    }
    printf("%d\n", table[0]);
}
