// Threads keep replacing stray pointers that others are reading: with a few values that soon come back, and with many.
// cordon: -pthread
// stdout: sound
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/time.h>
#include <unistd.h>

enum { BLOCKS = 2048, WRITERS = 3 };

static _Atomic(char *) shared;
static atomic_int values, dozes;
static char *blocks[BLOCKS];

static void *replace(void *unused) {
    for (unsigned round = (unsigned)rand(), count; (count = (unsigned)values); round++)
        shared = blocks[round % count] - 40;
    return unused;
}

// It holds the reader up at any instruction, as a busy machine would.
static void doze(int signal) {
    (void)signal;
    usleep(50);
    dozes++;
}

static int race(int count) {
    sigset_t alarm;
    sigemptyset(&alarm);
    sigaddset(&alarm, SIGALRM);
    values = count;
    pthread_t threads[WRITERS];
    pthread_sigmask(SIG_BLOCK, &alarm, NULL);
    for (int index = 0; index < WRITERS; index++)
        pthread_create(&threads[index], NULL, replace, NULL);
    pthread_sigmask(SIG_UNBLOCK, &alarm, NULL);
    int sum = 0;
    dozes = 0;
    for (int round = 0; round < 2000000 && dozes < 300; round++) {
        char *stray = shared;
        sum += stray[40];
    }
    values = 0;
    for (int index = 0; index < WRITERS; index++)
        pthread_join(threads[index], NULL);
    return sum;
}

int main(void) {
    for (int index = 0; index < BLOCKS; index++)
        blocks[index] = calloc(1, 8);
    shared = blocks[0] - 40;
    signal(SIGALRM, doze);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 1000}, {0, 1000}}, NULL);
    puts(race(6) + race(BLOCKS) ? "wrong" : "sound");
}
