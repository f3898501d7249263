// A switch joins even in a loop that never ends, and tags an array that it did not assign.
// cordon: -fcordon=declared,flow -fcordon-config=_key.toml
// cordon: -fcordon=flow -fcordon-config=_key.toml
// stdout: 0
#include <stdio.h>
#include <stdlib.h>

int key(void) { return 2; }
int main(int argc, char **argv) {
    int untouched[2] = {0}, other = 0;
    for (;;) {
        switch (key()) {
        case 1: untouched[0] = 1; break;
        case 2: break;
        }
        printf("%d\n", argc > 1 ? untouched[0] : other); // STOP flow
        exit(0);
    }
}
