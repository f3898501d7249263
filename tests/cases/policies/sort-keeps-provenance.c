// cordon: -fcordon=pnvi
// cordon: -fcordon=strict
// stdout: a
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int by_text(const void *a, const void *b) { return strcmp(*(char **)a, *(char **)b); }
int main(int argc, char **argv) {
    char longer[] = "bcd", shorter[] = "a", *words[] = {longer, shorter};
    qsort(words, 2, sizeof *words, by_text);
    words[1][3] = 0;
    words[0][argc] = 0; // STOP out-of-bounds
    puts(words[0]);
}
