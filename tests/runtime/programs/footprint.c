/* Checks that freed memory goes back to the system, and that a long run holds steady. */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct node {
    struct node *next;
    char filling[56];
};

static long megabytes(int resident) {
    long pages[2];
    FILE *file = fopen("/proc/self/statm", "r");
    assert(fscanf(file, "%ld %ld", &pages[0], &pages[1]) == 2);
    fclose(file);
    return pages[resident] * getpagesize() >> 20;
}

int main(void) {
    struct node *list = NULL;
    for (int index = 0; index < 1500000; index++) {
        struct node *node = malloc(sizeof *node);
        node->next = list;
        list = node;
    }
    assert(megabytes(1) > 100 && megabytes(1) < 130);
    for (struct node *next; list; list = next) {
        next = list->next;
        free(list);
    }
    assert(megabytes(1) < 20);

    char *volatile large = memset(malloc(50 << 20), 1, 50 << 20);
    free(large);
    assert(megabytes(1) < 20);

    /* A stale pointer to the head of a queue holds that block alone. */
    static struct node *volatile stale;
    list = stale = malloc(sizeof *list);
    for (int round = 0; round < 1500000; round++) {
        struct node *volatile old = list;
        list = old->next = malloc(sizeof *list);
        free(old);
    }
    assert(megabytes(1) < 20);

    static void *places[4096];
    long settled = 0;
    for (int round = 0; round < 2000000; round++) {
        void **place = &places[rand() % 4096];
        free(*place);
        *place = malloc(rand() % (round % 1000 ? 600 : 3000000));
        settled = round == 500000 ? megabytes(0) : settled;
    }
    assert(megabytes(1) < 30 && megabytes(0) < settled + 64);
}
