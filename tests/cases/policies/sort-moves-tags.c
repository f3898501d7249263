// Each member keeps its own tag as `qsort` moves it, and the order depends on the comparisons alone.
// cordon: -fcordon=flow -fcordon-config=_key.toml
// cordon: -fcordon=pnvi,flow -fcordon-config=_key.toml
// stdout: 1 2 3 0
#include <stdio.h>
#include <stdlib.h>

struct entry { int rank, value; };

int key(void) { return 7; }
static int by_rank(const void *a, const void *b) { return ((struct entry *)a)->rank - ((struct entry *)b)->rank; }
int main(int argc, char **argv) {
    struct entry entries[] = {{3, key()}, {1, 0}, {2, key()}};
    qsort(entries, 3, sizeof *entries, by_rank);
    printf("%d %d %d %d\n", entries[0].rank, entries[1].rank, entries[2].rank, entries[argc - 1].value); // STOP flow
}
