// Threads that sleep, poll, wait for signals or spin see no EINTR, and do not keep memory from being reused.
// cordon: -pthread
// stdout: 0 interrupted, reused
#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/select.h>
#include <time.h>
#include <unistd.h>

static atomic_int done, interrupted;
static sem_t never;

static int wait_once(long way) {
    struct timespec moment = {0, 200000}, now;
    sigset_t all;
    sigfillset(&all);
    clock_gettime(CLOCK_REALTIME, &now);
    now.tv_nsec = now.tv_nsec < 999000000 ? now.tv_nsec + 900000 : now.tv_nsec;
    switch (way) {
    case 0: return poll(NULL, 0, 1);
    case 1: return nanosleep(&moment, NULL);
    case 2: return select(0, NULL, NULL, NULL, &(struct timeval){0, 200});
    case 3: return sigtimedwait(&all, NULL, &moment);
    case 4: return sem_timedwait(&never, &now);
    case 5: return usleep(200);
    default: return 0;
    }
}

static void *wait_often(void *way) {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    while (!done)
        interrupted += wait_once((long)way) < 0 && errno == EINTR;
    return NULL;
}

int main(void) {
    pthread_t threads[7];
    sem_init(&never, 0, 0);
    for (long way = 0; way < 7; way++)
        pthread_create(&threads[way], NULL, wait_often, (void *)way);
    uintptr_t lowest = UINTPTR_MAX, highest = 0;
    for (int round = 0; round < 1000000; round++) {
        char *volatile block = malloc(1000);
        lowest = (uintptr_t)block < lowest ? (uintptr_t)block : lowest;
        highest = (uintptr_t)block > highest ? (uintptr_t)block : highest;
        free(block);
    }
    int count = interrupted;
    /* glibc interrupts every thread for this, with the signal that the sweep also uses. */
    if (setuid(getuid()) != 0)
        return 1;
    done = 1;
    for (int way = 0; way < 7; way++)
        pthread_join(threads[way], NULL);
    printf("%d interrupted, %s\n", count, highest - lowest < 400 << 20 ? "reused" : "not reused");
}
