// Children of a busy threaded process can allocate and sweep.
// cordon: -pthread
// stdout: 20 children
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

static atomic_int done;

static void allocate(int rounds) {
    for (int round = 0; round < rounds; round++) {
        char *block = malloc(round % 500 ? round % 3000 + 1 : 300000);
        char *volatile stray = block - 100;
        stray[100] = 1;
        free(block);
    }
}

static void *keep_allocating(void *unused) {
    while (!done)
        allocate(1000);
    return unused;
}

int main(void) {
    pthread_t threads[2];
    for (int index = 0; index < 2; index++)
        pthread_create(&threads[index], NULL, keep_allocating, NULL);
    int good = 0;
    for (int index = 0; index < 20; index++) {
        int status;
        if (fork() == 0) {
            alarm(60);
            allocate(8000);
            _exit(0);
        }
        good += wait(&status) > 0 && status == 0;
    }
    done = 1;
    for (int index = 0; index < 2; index++)
        pthread_join(threads[index], NULL);
    printf("%d children\n", good);
}
