// The vector builtins of x86 are judged by the lanes that they touch.
// cordon: -w
#include "_trials.h"

#ifdef __x86_64__
#include <immintrin.h>

__attribute__((target("avx2"))) static void trials(void) {
    TRIAL { STOPS(__builtin_ia32_lddqu(malloc(16 - over))); }
    TRIAL { STOPS(__builtin_ia32_movnti(malloc(4 - over), 1)); }
    TRIAL { STOPS(__builtin_ia32_maskloadd(malloc(8), (__v4si){-1, -1, -over, 0})); }
    TRIAL { STOPS(__builtin_ia32_maskstorepd((void *)(block("12345678") - 8), (__v2di){-over, -1}, (__v2df){1, 1})); }
}
#endif

int main(void) {
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2"))
        trials();
#endif
    return failures;
}
