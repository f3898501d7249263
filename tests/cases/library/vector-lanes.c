// The vector builtins of x86 are judged by the lanes that they touch.
// cordon: -w
#include "_trials.h"

#ifdef __x86_64__
#include <immintrin.h>

__attribute__((target("avx2"))) static void trials(void) {
    TRIAL { STOPS(_mm_lddqu_si128(malloc(16 - over))); }
    TRIAL { STOPS(_mm_stream_si32(malloc(4 - over), 1)); }
    TRIAL { STOPS(_mm_maskload_epi32(malloc(8), _mm_set_epi32(0, -over, -1, -1))); }
    TRIAL { STOPS(_mm_maskstore_pd((double *)malloc(8) - 1, _mm_set_epi64x(-1, -over), _mm_set1_pd(1))); }
}
#endif

int main(void) {
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2"))
        trials();
#endif
    return failures;
}
