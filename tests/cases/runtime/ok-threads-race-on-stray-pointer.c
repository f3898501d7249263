// One thread keeps replacing a stray pointer that another is reading.
// cordon: -pthread
// stdout: sound
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

static _Atomic(char *) shared;
static atomic_int done;
static char *blocks[16];

static void *replace(void *unused) {
    for (unsigned round = 0; !done; round++)
        shared = blocks[round % 16] - 40;
    return unused;
}

int main(void) {
    for (int index = 0; index < 16; index++)
        blocks[index] = calloc(1, 8);
    shared = blocks[0] - 40;
    pthread_t thread;
    pthread_create(&thread, NULL, replace, NULL);
    int sum = 0;
    for (int round = 0; round < 2000000; round++) {
        char *stray = shared;
        sum += stray[40];
    }
    done = 1;
    pthread_join(thread, NULL);
    puts(sum ? "wrong" : "sound");
}
