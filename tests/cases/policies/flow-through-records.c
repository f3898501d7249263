// Each member keeps its tag when a struct is passed, returned, moved and reallocated.
// cordon: -fcordon=declared,flow -fcordon-config=_key.toml
// cordon: -fcordon=flow -fcordon-config=_key.toml
// stdout: 7
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct pair { long open, hidden; };
int key(void) { return 2; }
struct pair swap(struct pair given) { return (struct pair){given.hidden, given.open}; }
static struct pair same(struct pair given) { return given; }
int main(int argc, char **argv) {
    struct pair *pairs = calloc(2, sizeof *pairs);
    pairs[0] = swap(same((struct pair){key(), 7}));
    pairs = realloc(pairs, 4096);
    memmove((long *)pairs + 1, pairs, sizeof *pairs);
    printf("%ld\n", argc > 1 ? pairs[1].open : pairs[0].hidden); // STOP flow
}
