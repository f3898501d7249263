// The C library is held to the pool too.
// cordon: -fcordon=pools
// stdout: xxxxxxx
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int main(int argc, char **argv) {
    char *text = calloc(8, 1);
    memset(text, 'x', argc > 1 ? 1 << 28 : 7); // STOP out-of-bounds
    puts(text);
}
