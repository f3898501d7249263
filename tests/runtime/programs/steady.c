/* steady THREADS ROUNDS: threads trade blocks whose sizes keep drifting, resize them and make kept locals. Prints the
 * peak memory after each quarter of the run, and fails if the last three added much. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>

enum { PLACES = 1 << 14, PHASE = 20000 };
static _Atomic(char *) places[PLACES];
static char *volatile kept;
static long rounds;

static __attribute__((noinline)) void keep_local(void) {
    char local[48];
    kept = local;
}

static void *churn(void *seed) {
    unsigned long random = (unsigned long)seed;
    for (long round = 0; round < rounds; round++) {
        random = random * 6364136223846793005 + 1442695040888963407;
        size_t size = 1 + (random >> 20) % (round % 512 ? 32 << round / PHASE % 6 : 300000);
        _Atomic(char *) *place = &places[random >> 50];
        char *block = round % 4 ? malloc(size) : realloc(atomic_exchange(place, NULL), size);
        block[size - 1] = 1;
        free(atomic_exchange(place, block));
        keep_local();
    }
    return NULL;
}

int main(int argc, char **argv) {
    pthread_t threads[64];
    long count = atol(argv[1]), peaks[4];
    rounds = atol(argv[2]) / 4;
    for (int quarter = 0; quarter < 4; quarter++) {
        for (long index = 0; index < count; index++)
            pthread_create(&threads[index], NULL, churn, (void *)(quarter * count + index));
        for (long index = 0; index < count; index++)
            pthread_join(threads[index], NULL);
        struct rusage usage;
        getrusage(RUSAGE_SELF, &usage);
        printf("%ld MB\n", peaks[quarter] = usage.ru_maxrss >> 10);
    }
    return argc != 3 || peaks[3] > peaks[0] * 3 / 2 + 16;
}
