// Each thread has its own colours, frames and thread-locals, and sees the tags that another stored.
// cordon: -fcordon=pnvi -pthread
// cordon: -fcordon=pnvi,flow -fcordon-config=_parts.toml -pthread
// stdout: 8000
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

static __thread int counts[2];
static struct job { pthread_t thread; int *result, index; } jobs[4];

int count(int *cell, int index) {
    return cell[index]++; // STOP out-of-bounds
}
static void *work(void *argument) {
    struct job *job = argument;
    for (int round = 0; round < 2000; round++) {
        free(job->result);
        job->result = calloc(1, sizeof(int));
        *job->result = count(counts, job->index) + 1;
    }
    return NULL;
}
int main(int argc, char **argv) {
    int sum = 0;
    jobs[2].index = argc;
    for (int at = 0; at < 4; at++)
        pthread_create(&jobs[at].thread, NULL, work, &jobs[at]);
    for (int at = 0; at < 4; at++) {
        pthread_join(jobs[at].thread, NULL);
        sum += *jobs[at].result;
    }
    printf("%d\n", sum);
}
