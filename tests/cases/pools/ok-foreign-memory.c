// The C library's data, the arguments, mappings and thread-locals are all reached through open pointers.
// cordon: -fcordon=pools
// stdout: 1 1 34 70 1 7
#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>

static _Thread_local int own[4];

static int put(int *at, int index, int value) { return at[index] = value; }

int main(int argc, char **argv) {
    int *mapped = mmap(NULL, 1 << 16, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    time_t start = 0;
    strtol("99999999999999999999", NULL, 10);
    int error = errno;
    printf("%d %d %d %d %d %d\n", argv[argc - 1][0] != 0, !!isalpha('a' + argc), error, gmtime(&start)->tm_year,
           put(mapped, 9000, 1), put(own, argc, 7));
}
