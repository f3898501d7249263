// A word that is too long for its buffer changes no byte outside it.
// cordon: -fcordon=pnvi -U_FORTIFY_SOURCE
// cordon: -fcordon=pvi,compartments -fcordon-config=_sandbox.toml -U_FORTIFY_SOURCE
// with-cc: _peek.c
// stdout: 1 fits 7
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

void watch(const char *buffer, int size);

int main(int argc, char **argv) {
    const char *text = argc > 1 ? "far-too-long-for-it" : "fits";
    char *buffer = calloc(1, 9);
    watch(buffer, 9);
    int number = 7, count = sscanf(text, "%s %d", buffer, &number); // STOP
    printf("%d %s %d\n", count, buffer, number);
}
