// Globals that share a pool are kept apart from all others.
// cordon: -fcordon=pools
// stdout: 11 12
// contained: 11 12
#include <stdio.h>

volatile int before = 11;
int first[4] = {1}, second[4], third[2000];
volatile int after = 12;

int main(int argc, char **argv) {
    volatile int *volatile chosen = argc > 2 ? third : argc > 1 ? first : second;
    for (int i = 0; i < (argc > 1 ? 1000 : 4); i++)
        chosen[argc > 1 && i % 2 ? -i : i] = -1;
    printf("%d %d\n", before, after);
}
