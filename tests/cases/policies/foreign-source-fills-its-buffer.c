// A `size_t` after a pointer says how much foreign code writes. The sink is one of the arguments that match `...`.
// cordon: -fcordon=declared,flow -fcordon-config=_locals.toml
// with-cc: _fetch-key.c
#include <stdlib.h>

void fetch_key(unsigned char *key, size_t size);

void note(int level, ...) {}
int main(int argc, char **argv) {
    unsigned char *key = calloc(32, 1);
    fetch_key(key, 16);
    note(1, key[0], key[17 - argc]); // STOP flow
}
