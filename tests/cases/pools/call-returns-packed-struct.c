// A small struct with a misaligned member is returned in memory too, so its result cannot be ignored.
// cordon: -fcordon=pools -DPOINTER=uintptr_t
// cordon: -fcordon=pools -DPOINTER=any_pointer
// cordon: -fcordon=memory -DPOINTER=any_pointer
// stdout: 2
#include <stdint.h>
#include <stdio.h>

typedef void *any_pointer;
#ifdef __x86_64__
struct __attribute__((packed)) odd { char tag; long value; };
#else
struct odd { char tag; long value, more; };
#endif

static struct odd make(void) { return (struct odd){1, 2}; }
static void take(long number) { (void)number; }

int main(int argc, char **argv) {
    volatile POINTER maker = (POINTER)make, other = argc > 1 ? maker : (POINTER)take;
    printf("%ld\n", ((struct odd (*)(void))maker)().value);
    ((void (*)(long))other)(64); // STOP bad-call
}
