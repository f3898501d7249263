// A pool goes when its function returns, with any blocks that were not freed. So does a local that a jump abandons.
// cordon: -fcordon=pools
// stdout: small
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

static jmp_buf back;
static char *volatile kept;

static int leaks(int seed) {
    volatile char *block = malloc(100000);
    for (int i = 0; i < 100000; i += 4000)
        block[i] = (char)seed;
    return block[4000];
}

static void jumps(void) {
    char local[50000];
    memset(kept = local, 1, sizeof local);
    longjmp(back, 1);
}

int main(void) {
    for (volatile int i = 0; i < 3000; i++)
        if (!setjmp(back) && leaks(1))
            jumps();
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    puts(usage.ru_maxrss < 100000 ? "small" : "large");
}
