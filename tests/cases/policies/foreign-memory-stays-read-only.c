// Reading foreign memory makes later reads of it quick, and opens it to nothing else.
// cordon: -fcordon=declared,compartments -fcordon-config=_sandbox.toml
// stdout: 6
#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <unistd.h>

int parse_digits(const char *text, int meddles) {
    int count = 0;
    for (; *text; text++)
        errno = count += !!isdigit(*text) * optind;
    if (meddles)
        optind = 2; // STOP compartment
    return errno;
}

int main(int argc, char **argv) {
    for (int round = 0; round < 2; round++)
        *(volatile int *)&optind = 1;
    printf("%d\n", parse_digits("12a3b456", argc > 1));
}
