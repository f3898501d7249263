// Locals that a jump into foreign code abandons do not pile up, and those of live frames stay.
// with-cc: _foreign-setjmp.c
// stdout: 5 reused
#include <stdint.h>
#include <stdio.h>

void attempt(void (*action)(void));
void give_up(void);

static char *volatile latest;
static uintptr_t highest;

static void fail(void) {
    char local[1000];
    latest = local;
    highest = (uintptr_t)latest > highest ? (uintptr_t)latest : highest;
    give_up();
}

int main(void) {
    char mine[1000] = {5};
    char *volatile kept = latest = mine;
    for (int round = 0; round < 200000; round++)
        attempt(fail);
    printf("%d %s\n", *kept, highest - (uintptr_t)kept < 50 << 20 ? "reused" : "not reused");
}
