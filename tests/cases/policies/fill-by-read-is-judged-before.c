// A limit may exceed the buffer, but no byte outside it changes.
// cordon: -fcordon=pnvi -U_FORTIFY_SOURCE
// cordon: -fcordon=pvi,compartments -fcordon-config=_sandbox.toml -U_FORTIFY_SOURCE
// with-cc: _peek.c
// stdout: 4 fits 1 fits
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

void watch(const char *buffer, int size);

int main(int argc, char **argv) {
    const char *text = argc > 1 ? "far-too-long-for-it" : "fits";
    char *buffer = calloc(1, 9);
    watch(buffer, 9);
    int ends[2];
    if (pipe(ends) || write(ends[1], text, strlen(text)) < 0)
        return 1;
    long count = read(ends[0], buffer, 99 + argc); // STOP
    printf("%ld %s ", count, buffer);
    char *line = fgets(buffer, 99 + argc, fmemopen((char *)text, strlen(text), "r"));
    printf("%d %s\n", line == buffer, line);
}
