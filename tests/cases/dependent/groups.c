// cordon: -fcordon=declared,dependent
// cordon: -fcordon=memory,dependent
// stdout: 3 4 2 1 5
// Globals, shared counts, locals and flexible arrays change by runs.
#include <cordon/deputy.h>
#include <stdio.h>
#include <stdlib.h>

static int size;
static int *COUNT(size) table;

struct pair {
    int *COUNT(n) left, *COUNT(n) right;
    int n;
};

struct list {
    int count;
    int (COUNT(count) items)[];
};

static void resize(struct list *list, int count) {
    list->count = count; // STOP bad-bounds
}

static void fill(int *COUNT(n) to, int n) {
    while (n > 0) {
        *to++ = n;
        n--;
    }
}

static int corner(int rows, int columns, int cells[rows][columns]) {
    return cells[rows - 1][columns - 1];
}

int main(int argc, char **argv) {
    size = 3;
    table = calloc(3, sizeof *table);
    fill(table, size);
    int a[2] = {1, 2}, b[4] = {1, 2, 3, 4}, cells[2][3] = {{0}, {3, 4, 5}};
    struct pair pair = {a, a, 2};
    pair.n = argv ? 4 : 3;
    pair.left = b;
    pair.right = b;
    int n = 2, *COUNT(n) local = a;
    n--;
    struct list *list = malloc(sizeof *list + 4 * sizeof(int));
    list->count = 3;
    list->items[1] = 2;
    resize(list, 2 + 2 * (argc - 1));
    printf("%d %d %d %d %d\n", table[0], pair.right[3], list->items[1], local[0], corner(2, 3, cells));
    return 0;
}
