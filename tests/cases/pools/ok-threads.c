// Threads share pools and free each other's blocks, and each has its own moved locals.
// cordon: -fcordon=pools -pthread
// stdout: 799960000
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

struct item { long value; struct item *next; };

static struct item *list;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static _Thread_local long *total;

static void *work(void *result) {
    long sum = 0;
    total = &sum;
    for (int i = 0; i < 20000; i++) {
        struct item *item = malloc(sizeof *item);
        item->value = i;
        pthread_mutex_lock(&lock);
        item->next = list;
        list = item;
        pthread_mutex_unlock(&lock);
        pthread_mutex_lock(&lock);
        item = list;
        list = item->next;
        pthread_mutex_unlock(&lock);
        *total += item->value;
        free(item);
    }
    *(long *)result = sum;
    return NULL;
}

int main(void) {
    pthread_t threads[4];
    long sums[4], all = 0;
    for (int i = 0; i < 4; i++)
        pthread_create(&threads[i], NULL, work, &sums[i]);
    for (int i = 0; i < 4; i++)
        pthread_join(threads[i], NULL), all += sums[i];
    printf("%ld\n", all);
}
