// Foreign code frees the program's blocks and the reverse, and calls back with its own locals and globals.
// cordon: -fcordon=pools
// with-cc: _foreign.c
// stdout: oak 36 4
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

char *foreign_swap(char *block);
int foreign_visit(int (*visit)(int *, int));

static int sum(int *values, int count) { return count ? *values + sum(values + 1, count - 1) : 0; }

int main(void) {
    char *text = foreign_swap(strcpy(malloc(4), "oak"));
    printf("%s %d %d\n", text, foreign_visit(sum), sum((int[]){4}, 1));
    free(text);
}
