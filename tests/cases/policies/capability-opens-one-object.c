// Each block from one statement has a capability of its own, which survives a sort and goes to a new thread.
// cordon: -fcordon=declared,compartments -fcordon-config=_capability.toml -pthread
// stdout: 2 0
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

struct job { int rank; char *ticket; };

static int by_rank(const void *a, const void *b) { return ((struct job *)a)->rank - ((struct job *)b)->rank; }
void work_at(char *ticket, long index) {
    ticket[index]++; // STOP compartment
}
static void *work(void *ticket) {
    work_at(ticket, 0);
    return NULL;
}
int main(int argc, char **argv) {
    struct job jobs[2];
    for (int at = 0; at < 2; at++) {
        jobs[at].rank = -at;
    TICKET:
        jobs[at].ticket = calloc(1, 1);
    }
    qsort(jobs, 2, sizeof *jobs, by_rank);
    pthread_t thread;
    pthread_create(&thread, NULL, work, jobs[0].ticket);
    pthread_join(thread, NULL);
    work_at(jobs[0].ticket, argc > 1 ? jobs[1].ticket - jobs[0].ticket : 0);
    printf("%d %d\n", *jobs[0].ticket, *jobs[1].ticket);
}
