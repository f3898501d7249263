// Large blocks keep their contents as they grow and move, and start as zeroes though their pages were used before.
// stdout: sound
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int main(int argc, char **argv) {
    char *volatile stale = NULL;
    for (int round = 1; round <= 6; round++) {
        char *block = NULL, *obstacles[32];
        size_t size = 0, count = 0;
        for (size_t next = 100000; next < 9000000; size = next, next += next / 2 + round) {
            block = realloc(block, next);
            obstacles[count++] = malloc(200000 * round);
            for (size_t index = 0; index < next; index += 1999)
                assert(block[index] == (index < size ? round : 0));
            memset(block + size, round, next - size);
        }
        while (count > 0)
            free(obstacles[--count]);
        stale = stale ? stale : block;
        if (round > 1 || argc > 1)
            free(block);
    }
    puts(stale[3000000] == 1 ? "sound" : "wrong"); // STOP use-after-free
}
