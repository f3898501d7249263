// Every byte of an access counts, and a failed quick test keeps floating values in their registers.
// cordon: -fcordon=pnvi
// cordon: -fcordon=declared,compartments -fcordon-config=_sandbox.toml
// stdout: 3.5
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

struct __attribute__((packed)) loose { long word; };
double parse_sum(const char *text, double sum, int offset) {
    char *block = calloc(1, 12);
    for (; *text; text++)
        sum += isdigit(*text) ? 1.5 : 0.25;
    return sum + ((struct loose *)(block + offset))->word; // STOP
}
int main(int argc, char **argv) { printf("%g\n", parse_sum("1a2", argc * 0.25, 3 + argc)); }
