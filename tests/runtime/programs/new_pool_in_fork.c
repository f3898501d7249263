/* A thread makes the first blocks of a pool after the fork handlers of the run-time library have run. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

static atomic_int is_forking;
static long *volatile kept;

/* Most of its time goes to zeroing, with the heap locked. */
static void allocate(void) { free(kept = calloc(40000, sizeof *kept)); }

static void *keep_allocating(void *unused) {
    while (!is_forking)
        usleep(100);
    for (;;)
        allocate();
    return unused;
}

static void prepare(void) {
    is_forking = 1;
    usleep(30000);
}

/* The handler that is registered first runs last. */
static void start(void) { pthread_atfork(prepare, NULL, NULL); }
static void (*const start_entry)(void) __attribute__((used, section(".preinit_array"))) = start;

int main(void) {
    pthread_t thread;
    int status;
    pthread_create(&thread, NULL, keep_allocating, NULL);
    if (fork() == 0) {
        alarm(30);
        allocate();
        _exit(0);
    }
    return wait(&status) < 0 || status != 0;
}
