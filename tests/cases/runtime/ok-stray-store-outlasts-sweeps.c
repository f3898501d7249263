// A thread may stay stopped, for sweep after sweep, between recording a stray pointer and storing it.
// cordon: -pthread
// stdout: sound
#include <malloc.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

static atomic_int done;

static void *store_strays(void *unused) {
    char *blocks[64];
    for (int index = 0; index < 64; index++)
        blocks[index] = malloc(8);
    for (unsigned round = 0; !done; round++) {
        char *volatile stray = blocks[round % 64] - 100;
        stray[100] = 1;
    }
    return unused;
}

int main(void) {
    pthread_t threads[2];
    for (int index = 0; index < 2; index++)
        pthread_create(&threads[index], NULL, store_strays, NULL);
    for (int sweeps = 0; sweeps < 1000; sweeps++)
        malloc_trim(0);
    done = 1;
    for (int index = 0; index < 2; index++)
        pthread_join(threads[index], NULL);
    puts("sound");
}
