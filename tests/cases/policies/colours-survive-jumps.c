// Locals begin when a jump enters their block, and end when one leaves it.
// cordon: -fcordon=strict
// cordon: -fcordon=pvi
// cordon: -fcordon=pnvi
// stdout: 3 one
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static jmp_buf back;
static const char *names[] = {"two", "one"};
static _Thread_local int total;
static int compare(const void *a, const void *b) { return strcmp(*(char *const *)a, *(char *const *)b); }
static void leave(void) { char buffer[64] = ""; longjmp(back, 1 + buffer[3]); }
int main(int argc, char **argv) {
    int *kept = &total;
    if (!setjmp(back)) leave();
    qsort(names, 2, sizeof *names, compare);
    goto inside;
    {
        int cells[2];
    inside:
        cells[1] = total = 3;
        if (argc > 1) kept = &cells[1];
        goto outside;
    }
outside:
    printf("%d %s\n", *kept, names[0]); // STOP use-after-free
}
