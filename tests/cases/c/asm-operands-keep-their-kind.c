// Assembly gets its operands in registers, in memory or as constants, as it asks.
// cordon: -fcordon=declared
// cordon: -fcordon=memory
#include "_expect.h"

#ifdef __x86_64__
struct cell { long value; unsigned low : 8; };

static void check(struct cell *cells)
{
    long local = 5, copy;
    __asm__("incq %0" : "+m"(local));
    __asm__("movq %1, %0" : "=r"(copy) : "m"(local));
    __asm__("addq %1, %0" : "+r"(cells[mark('i', 1)].value) : "i"(sizeof(long) * 2 + 1));
    EXPECT(copy == 6 && cells[1].value == 19 && trail_was("i"));

    register long fixed __asm__("r10") = 40;
    __asm__("leaq 2(%%r10), %0" : "=r"(cells->value) : "r"(fixed));
    EXPECT(cells->value == 42);

#ifdef __clang__
    const int step = 3;
    __asm__("addq %1, %0" : "+r"(copy) : "i"(step));
    EXPECT(copy == 9 && __builtin_constant_p(step));
#endif

    __asm__ goto("jmp %l[taken]" : : : : taken);
    mark('n', 0);
taken:
    EXPECT(trail_was(""));
}
#endif

int main(void)
{
#ifdef __x86_64__
    check((struct cell[]){ { 1, 0 }, { 2, 0 } });
#endif
    return 0;
}
