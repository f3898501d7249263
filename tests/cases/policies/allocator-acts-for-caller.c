// An allocator's block belongs to its caller, and takes the label of the caller's statement.
// cordon: -fcordon=declared,compartments -fcordon-config=_sandbox.toml
// cordon: -fcordon=pnvi,compartments -fcordon-config=_sandbox.toml
// stdout: 12
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void *xmalloc(size_t size) { return malloc(size); }
long parse_number(const char *text) {
    char *(*copy)(char *, const char *) = strcpy;
    char *own = xmalloc(8);
    errno = 0;
    copy(own, text); // STOP compartment
    long number = strtol(own, NULL, 10);
    free(own);
    return number;
}
int main(int argc, char **argv) {
    char *input, *private;
INPUT: input = xmalloc(8); private = xmalloc(8);
    strcpy(input, "12");
    strcpy(private, "34");
    printf("%ld\n", parse_number(argc > 1 ? private : input));
}
