/* big_heap MEGABYTES THREADS ROUNDS: threads allocate and free beside a big live heap, while a stale pointer keeps moving
 * through it. Prints the longest time that one allocation and free took, and then uses the stale pointer. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

struct node {
    struct node *next;
    char *volatile passenger;
    char filling[100];
};

enum { SIZE = 200 };
static struct node *ends[2];
static long rounds;
static uintptr_t disguised;
static atomic_long longest;

static long microseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

static __attribute__((noinline)) void move_passenger(int from) {
#ifdef AS_INTEGER
    *(volatile uintptr_t *)&ends[!from]->passenger = *(volatile uintptr_t *)&ends[from]->passenger;
#else
    ends[!from]->passenger = ends[from]->passenger;
#endif
    ends[from]->passenger = NULL;
}

static void *churn(void *moves) {
    for (long round = 0; round < rounds; round++) {
        long start = microseconds();
        for (int index = 0; index < 100; index++) {
            char *volatile block = malloc(SIZE);
            if (~(uintptr_t)block != disguised)
                free(block);
        }
        long taken = microseconds() - start;
        if (taken > longest)
            longest = taken;
        if (moves)
            move_passenger(round % 2);
        if (round % 16 == 0)
            nanosleep(&(struct timespec){0, 200000}, NULL);
    }
    return NULL;
}

static void *plant(void *unused) {
    char *block = ends[0]->passenger = malloc(SIZE);
    disguised = ~(uintptr_t)block;
    free(block);
    return unused;
}

int main(int argc, char **argv) {
    pthread_t threads[64];
    int count = atoi(argv[2]);
    rounds = 2 * atol(argv[3]);
    for (long left = atol(argv[1]) << 20; left > 0; left -= 128) {
        struct node *node = malloc(sizeof *node);
        node->next = ends[1];
        ends[1] = node;
        ends[0] = ends[0] ? ends[0] : node;
    }
    pthread_create(&threads[0], NULL, plant, NULL);
    pthread_join(threads[0], NULL);
    for (int index = 0; index < count; index++)
        pthread_create(&threads[index], NULL, churn, index ? NULL : argv);
    for (int index = 0; index < count; index++)
        pthread_join(threads[index], NULL);
    printf("longest pause: %ld us\n", longest);
    fflush(stdout);
    return argc + *ends[0]->passenger; /* stale */
}
