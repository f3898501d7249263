// Declared bounds hold as under any base, and are exact where a pool is not.
// cordon: -fcordon=pools
// stdout: 5
#include <stdio.h>
#include <stdlib.h>

struct packet { int length; char bytes[] __attribute__((counted_by(length))); };

int main(int argc, char **argv) {
    struct packet *packet = malloc(sizeof *packet + 2);
    packet->length = 2;
    packet->bytes[argc] = 5; // STOP out-of-bounds
    printf("%d\n", packet->bytes[1]);
}
