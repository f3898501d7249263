/* Loads two guarded libraries, trades blocks with them, and then commits the fault that its argument names. */
#include <assert.h>
#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void *first, *second;
#define CALL(library, name, type) ((type)dlsym(library, #library "_" #name))
#define MAKE(library) CALL(library, make, char *(*)(int))
#define DROP(library) CALL(library, drop, void (*)(char *))
#define PEEK(library) CALL(library, peek, int (*)(const char *, int))

static void *trade(void *unused) {
    for (int round = 0; round < 20000; round++) {
        int size = 1 + round * 7 % 2000;
        free(MAKE(first)(size));
        char *mine = malloc(size + round % 40);
        PEEK(second)(mine, size + round % 40 - 1);
        mine = CALL(first, grow, char *(*)(char *, int))(mine, 2 * size + 40);
        mine = realloc(mine, 3 * size + 50);
        PEEK(first)(mine, 3 * size + 49);
        DROP(second)(mine);
    }
    CALL(second, own_local, int (*)(int))(0);
    return unused;
}

int main(int argc, char **argv) {
    const char *fault = argc > 1 ? argv[1] : "";
    first = dlopen("./libfirst.so", RTLD_NOW | RTLD_LOCAL);
    second = dlopen("./libsecond.so", RTLD_NOW | RTLD_LOCAL);
    pthread_t thread;
    pthread_create(&thread, NULL, trade, NULL);
    trade(NULL);
    pthread_join(thread, NULL);
    char *block = MAKE(first)(10);
    if (!strcmp(fault, "stale"))
        DROP(first)(block);
    PEEK(second)(block, strcmp(fault, "far") ? 9 : 100);
    PEEK(second)(CALL(first, table, char *(*)(void))(), strcmp(fault, "global") ? 7 : 8);
    /* The copy that made the shared state goes away first. */
    assert(dlclose(first) == 0);
    CALL(second, own_block, int (*)(int))(strcmp(fault, "block") ? 9 : 10);
    CALL(second, own_local, int (*)(int))(!strcmp(fault, "local"));
    DROP(second)(block);
    assert(dlclose(second) == 0);
    puts("done");
}
