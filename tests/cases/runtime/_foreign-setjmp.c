#include <setjmp.h>

static jmp_buf back;

void attempt(void (*action)(void)) {
    if (!setjmp(back))
        action();
}

void give_up(void) { longjmp(back, 1); }
