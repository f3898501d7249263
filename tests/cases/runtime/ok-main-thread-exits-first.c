// Sweeps go on after the main thread has left.
// cordon: -pthread
// stdout: reused
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

static pthread_t first;

static void *outlive(void *unused) {
    pthread_join(first, NULL);
    uintptr_t lowest = UINTPTR_MAX, highest = 0;
    for (int round = 0; round < 100000; round++) {
        char *volatile block = malloc(1000);
        lowest = (uintptr_t)block < lowest ? (uintptr_t)block : lowest;
        highest = (uintptr_t)block > highest ? (uintptr_t)block : highest;
        free(block);
    }
    puts(highest - lowest < 30 << 20 ? "reused" : "not reused");
    exit(unused != NULL);
}

int main(void) {
    pthread_t thread;
    first = pthread_self();
    pthread_create(&thread, NULL, outlive, NULL);
    pthread_exit(NULL);
}
