#include <stdlib.h>
#include <string.h>

int foreign_table[3] = {1, 2, 3};

char *foreign_swap(char *block) {
    char *copy = strdup(block);
    free(block);
    return copy;
}

int foreign_visit(int (*visit)(int *, int)) {
    int local[2] = {10, 20};
    return visit(local, 2) + visit(foreign_table, 3);
}
