// Declared bounds never stand in for the check that an object lives.
// cordon: -w -fcordon=memory,dependent
#include <cordon/deputy.h>
#include <stdlib.h>

__attribute__((noinline)) static void fill(char *COUNT(size) bytes, size_t size, size_t last) {
    for (size_t at = 0; at < size; at++) {
        bytes[at] = 1; // STOP use-after-free
        if (at == last)
            free(bytes);
    }
}

int main(int argc, char **argv) { fill(malloc(4), 4, argc > 1 ? 1 : 3); }
