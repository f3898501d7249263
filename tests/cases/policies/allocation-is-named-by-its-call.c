// With no label, `f:callee()` names what that call allocates. A share with the access "own" may be freed.
// cordon: -fcordon=declared,compartments -fcordon-config=_calls.toml
// cordon: -fcordon=compartments -fcordon-config=_calls.toml
// stdout: 42
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void *(*allocate)(size_t) = malloc;
static void *xmalloc(size_t size) { return malloc(size); }
static char *make_input(void) { return strcpy(xmalloc(2), "4"); }
static char *make_gift(void) { return strcpy(allocate(2), "2"); }

static int parse_digit(char *text, int frees) {
    int digit = *text - '0';
    if (frees)
        free(text); // STOP compartment
    return digit;
}
int main(int argc, char **argv) {
    int tens = parse_digit(make_input(), argc > 1);
    printf("%d\n", 10 * tens + parse_digit(make_gift(), 1));
}
