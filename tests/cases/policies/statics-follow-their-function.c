// A static local belongs to its function's compartment.
// cordon: -fcordon=declared,compartments -fcordon-config=_sandbox.toml
// stdout: 1
#include <stdio.h>

int *parse_counter(void) { static int count; count++; return &count; }
int parse_read(const int *count) { return *count; }
int main(int argc, char **argv) {
    int *count = parse_counter();
    printf("%d\n", argc > 1 ? *count : parse_read(count)); // STOP compartment
}
