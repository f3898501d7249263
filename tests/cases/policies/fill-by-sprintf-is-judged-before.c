// What a format will print is judged before any of it is written.
// cordon: -fcordon=pnvi -U_FORTIFY_SOURCE
// cordon: -fcordon=pvi,compartments -fcordon-config=_sandbox.toml -U_FORTIFY_SOURCE
// with-cc: _peek.c
// stdout: <fits>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

void watch(const char *buffer, int size);

int main(int argc, char **argv) {
    const char *text = argc > 1 ? "far-too-long-for-it" : "fits";
    char *buffer = calloc(1, 9);
    watch(buffer, 9);
    sprintf(buffer, "<%s>", text); // STOP
    puts(buffer);
}
