/* A guarded library. NAME(x) gives its functions names of their own. */
#include <stdlib.h>
#include <string.h>

static char bytes[8];
static char *volatile kept;

char *NAME(make)(int size) { return memset(malloc(size), 1, size); }
char *NAME(grow)(char *block, int size) { return realloc(block, size); }
void NAME(drop)(char *block) { free(block); }
char *NAME(table)(void) { return bytes; }

int NAME(peek)(const char *start, int index) {
    return start[index]; /* peek */
}

int NAME(own_block)(int index) {
    volatile char *block = malloc(10);
    int byte = block[index]; /* own block */
    free((char *)block);
    return byte;
}

static __attribute__((noinline)) void keep_local(void) {
    char local[100] = {0};
    kept = local;
}

int NAME(own_local)(int stale) {
    for (int round = 0; round < 100000; round++)
        keep_local();
    return stale ? *kept : 0; /* own local */
}
