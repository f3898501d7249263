// Stray pointers in their hundreds of thousands keep their objects through realloc, memmove and sweeps.
// stdout: 200000
#include <stdio.h>
#include <string.h>
#include "_churn.h"

enum { COUNT = 200000 };

int main(int argc, char **argv) {
    char **strays = NULL;
    for (int index = 0; index < COUNT; index++) {
        strays = realloc(strays, (index + 2) * sizeof *strays);
        char *block = malloc(8);
        block[7] = 1;
        strays[index] = block + 64;
    }
    memmove(strays + 1, strays, COUNT * sizeof *strays);
    churn(0);
    int sum = 0;
    for (int index = 1; index <= COUNT; index++)
        sum += strays[index][argc > 1 ? 7 : -57]; // STOP out-of-bounds
    printf("%d\n", sum);
}
