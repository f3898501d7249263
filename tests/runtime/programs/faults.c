/* Commits the fault that its argument names. */
#include <cordon.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static char *volatile kept;

static void hook(const struct cordon_failure *failure) { fprintf(stderr, "hook: %s at line %u\n", failure->kind, failure->line); }

__attribute__((noinline)) void poke(int index) {
    kept[index] = 1; /* poke */
    kept = NULL;
}

__attribute__((noinline)) void lose(int count) {
    for (int index = 0; index < count; index++)
        kept = malloc(100); /* lose */
    kept = NULL;
}

int main(int argc, char **argv) {
    const char *fault = argc > 1 ? argv[1] : "";
    kept = malloc(10); /* make */
    if (!strcmp(fault, "stale"))
        free(kept); /* free */
    if (!strcmp(fault, "hooked"))
        cordon_set_failure_hook(hook);
    if (!strcmp(fault, "deaf")) {
        sigset_t all;
        sigfillset(&all);
        signal(SIGABRT, SIG_IGN);
        sigprocmask(SIG_BLOCK, &all, NULL);
    }
    if (!strcmp(fault, "format"))
        printf(strcpy(kept, "%s"), argc); /* format */
    if (!strcmp(fault, "leak")) {
        free(kept);
        lose(50);
    } else if (*fault) {
        poke(strcmp(fault, "stale") ? 10 : 0); /* call */
    }
    puts("done");
}
