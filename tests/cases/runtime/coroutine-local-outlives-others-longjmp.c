// Locals of coroutines end in any order, and a longjmp on one stack ends none on another.
// stdout: 1 2
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <ucontext.h>

static ucontext_t home, contexts[2];
static int *volatile shown[2];
static jmp_buf back;

static void show(int index) {
    int local = index + 1;
    shown[index] = &local;
    swapcontext(&contexts[index], &home);
}

static void start(int index) {
    getcontext(&contexts[index]);
    contexts[index].uc_stack = (stack_t){.ss_sp = malloc(1 << 17), .ss_size = 1 << 17};
    contexts[index].uc_link = &home;
    makecontext(&contexts[index], (void (*)(void))show, 1, index);
    swapcontext(&home, &contexts[index]);
}

int main(int argc, char **argv) {
    if (!setjmp(back)) {
        start(0);
        start(1);
        longjmp(back, 1);
    }
    if (argc > 1)
        swapcontext(&home, &contexts[0]);
    int second = *shown[1];
    int first = *shown[0]; // STOP use-after-free
    printf("%d %d\n", first, second);
}
