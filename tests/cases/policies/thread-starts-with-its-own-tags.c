// A thread gets its argument's tag, and none from the thread that had its stack and thread-locals before.
// cordon: -fcordon=flow -fcordon-config=_printed-key.toml -pthread
// cordon: -fcordon=pnvi,flow -fcordon-config=_printed-key.toml -pthread
// stdout: 0 1
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <ucontext.h>

static __thread int mine;
static char *volatile latest;
static volatile long sum;

int key(void) { return 7; }
static void descend(int depth) {
    char room[500];
    latest = memset(room, key(), sizeof room);
    depth ? descend(depth - 1) : pthread_exit(NULL);
}
static void *first(void *unused) {
    mine = key();
    descend(40);
    return NULL;
}
static void on_signal(int number, siginfo_t *information, void *context) {
    const long *words = (const long *)&((ucontext_t *)context)->uc_mcontext;
    sum = information->si_signo;
    for (int at = 0; at < 23; at++)
        sum ^= words[at];
}
static void *second(void *argument) {
    raise(SIGUSR1);
    long number = (long)argument;
    printf("%d %d\n", mine, number > 0 && (sum | 1)); // STOP flow
    return NULL;
}
int main(int argc, char **argv) {
    pthread_t thread;
    sigaction(SIGUSR1, &(struct sigaction){.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO}, NULL);
    pthread_create(&thread, NULL, first, NULL);
    pthread_join(thread, NULL);
    pthread_create(&thread, NULL, second, (void *)(long)(argc > 1 ? key() : 1));
    pthread_join(thread, NULL);
}
