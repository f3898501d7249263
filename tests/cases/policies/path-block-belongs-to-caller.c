// cordon: -fcordon=compartments -fcordon-config=_sandbox.toml
// stdout: /
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

char *parse_path(const char *path) {
    free(getcwd(NULL, 0));
    char *whole = realpath(path, NULL);
    whole[1] = 0;
    puts(whole);
    return whole;
}
int main(int argc, char **argv) {
    char *whole = parse_path("/dev");
    return argc > 1 ? *whole : 0; // STOP compartment
}
