// A pointer that reaches far memory by small steps, with no access between them, is judged by that memory's own tags.
// cordon: -fcordon=declared,compartments -fcordon-config=_sandbox.toml
// stdout: 7
#include <stdio.h>
#include <stdlib.h>

int parse_walk(const char *target) {
    char *place = calloc(1, 1 << 16);
    int sum = *place;
    target = target ? target : place;
    long distance = target - place;
#ifdef __OPTIMIZE__
    for (long steps = distance >> 16; steps > 0; steps--)
        place += 1 << 16;
#else
    place += distance & -65536;
#endif
    return sum + place[(unsigned short)distance] + 7; // STOP compartment
}

int main(int argc, char **argv) {
    char secret[8] = "secret";
    printf("%d\n", parse_walk(argc > 1 ? secret : NULL));
}
