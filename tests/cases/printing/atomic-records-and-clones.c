// An atomic record starts as zero, and a function with clones is defined as it was declared.
// cordon: -fcordon=declared
// cordon: -fcordon=memory
// stdout: 0 2 4
#include <stdio.h>

struct pair { int a, b; };
_Atomic struct pair shared;
_Atomic int count;

#ifdef __x86_64__
__attribute__((target_clones("avx2", "default")))
#endif
int twice(int x) { return 2 * x; }

int main(void)
{
    struct pair before = shared;
    shared = (struct pair){ 1, 2 };
    struct pair after = shared;
    printf("%d %d %d\n", before.a + count, after.b, twice(after.b));
    return 0;
}
