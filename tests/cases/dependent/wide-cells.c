// cordon: -fcordon=declared,dependent
// cordon: -fcordon=dependent
// stdout: 3 2 abc 7
// A wide pointer keeps its bounds as an element, behind a pointer, and when its address is taken.
#include <cordon/deputy.h>
#include <stdio.h>
#include <stdlib.h>

struct table {
    int *SEQ *COUNT(n) rows;
    int n;
    int *SEQ cursor;
    char *NT SEQ name;
    char *FSEQ note;
};

static void swap(int *SEQ *a, int *SEQ *b) {
    int *SEQ first = *a;
    *a = *b;
    *b = first;
}

int main(int argc, char **argv) {
    int one[1] = {7}, three[3] = {1, 2, 3};
    int *SEQ pair[] = {one, three}, *SEQ local = one;
    struct table table = {malloc(2 * sizeof *table.rows), 2, three + 1, "ab", "c"};
    table.rows[1] = pair[1];
    swap(&local, &table.cursor);
    printf("%d %d %s%s ", table.rows[1][sizeof pair / sizeof pair[0]], *local, table.name, table.note);
    printf("%d\n", table.cursor[argc - 1]); // STOP out-of-bounds
    return !argv;
}
