// A block that was a coroutine's stack, and a mapping with a hole, are freed by their own pointers.
// cordon: -fcordon=pnvi
// stdout: 1
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <ucontext.h>

#define PART 65536
static ucontext_t outer, inner;

static void coroutine(void) {
    int count = 1;
    printf("%d\n", *(volatile int *)&count);
    swapcontext(&inner, &outer);
}
int main(int argc, char **argv) {
    char *stack = malloc(PART), *mapping = mmap(NULL, 3 * PART, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    munmap(mapping + PART, PART);
    munmap(mapping, 3 * PART);
    getcontext(&inner);
    inner.uc_stack = (stack_t){.ss_sp = stack, .ss_size = PART};
    makecontext(&inner, coroutine, 0);
    swapcontext(&outer, &inner);
    free(stack);
    return argc > 1 ? *stack : 0; // STOP use-after-free
}
