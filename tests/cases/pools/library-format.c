// What `sprintf` writes is held to the variable that a callee was given.
// cordon: -fcordon=pools
// stdout: <ann>
#include <stdio.h>

static void quote(char *to, const char *name) {
    sprintf(to, "<%s>", name); // STOP out-of-bounds
}

int main(int argc, char **argv) {
    char line[8];
    quote(line, argc > 1 ? "annabelle" : "ann");
    puts(line);
}
