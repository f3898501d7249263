// A thread that blocks every signal holds a stale pointer while it sits in poll, which is not interrupted.
// cordon: -pthread
// stdout: 1 7
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>
#include "_churn.h"

static int ready[2], go[2], stale;

static void *hold(void *unused) {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    char *block = malloc(SIZE);
    block[0] = 7;
    uintptr_t disguised = disguise(block);
    if (stale)
        free(block);
    write(ready[1], &disguised, sizeof disguised);
    int count = poll(&(struct pollfd){go[0], POLLIN, 0}, 1, -1);
    printf("%d %d\n", count, *(volatile char *)block); // STOP use-after-free
    return unused;
}

int main(int argc, char **argv) {
    stale = argc > 1;
    pthread_t thread;
    uintptr_t disguised;
    if (pipe(ready) || pipe(go) || pthread_create(&thread, NULL, hold, NULL) || read(ready[0], &disguised, sizeof disguised) < 0)
        return 1;
    churn(disguised);
    write(go[1], "", 1);
    return pthread_join(thread, NULL);
}
