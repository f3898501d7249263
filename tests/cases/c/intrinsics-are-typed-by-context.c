// Target builtins get their types from the casts and returns of the host's headers.
#if defined __x86_64__
#include <immintrin.h>

__attribute__((target("sse4.2"))) static int with_sse4(void) {
    __m128i lanes = _mm_insert_epi32(_mm_setzero_si128(), 7, 2);
    return _mm_extract_epi32(_mm_mullo_epi32(lanes, lanes), 2) == 49 && _mm_crc32_u8(0, 1) == 0xf26b8303;
}

int main(void) {
    __m128i reversed = _mm_shuffle_epi32(_mm_set_epi32(4, 3, 2, 1), _MM_SHUFFLE(0, 1, 2, 3));
    __m128 roots = _mm_sqrt_ps(_mm_cvtepi32_ps(reversed));
    __builtin_ia32_pause();
    if (_mm_cvtss_f32(roots) != 2 || _mm_extract_epi16(_mm_srli_si128(reversed, 4), 0) != 3) return 1;
    if (__builtin_ia32_rdtsc() == 0 || _mm_movemask_epi8(_mm_cmpeq_epi32(reversed, reversed)) != 0xffff) return 2;
    return !__builtin_cpu_supports("sse4.2") || with_sse4() ? 0 : 3;
}
#elif defined __aarch64__
#include <arm_neon.h>

int main(void) {
    static const int32_t numbers[] = { 1, 2, 3, 4, 5, 6, 7, 8 };
    int32x4x2_t halves = vld2q_s32(numbers);
    int32x4_t sums = vaddq_s32(halves.val[0], halves.val[1]);
    return vgetq_lane_s32(sums, 1) == 7 && vaddvq_s32(vshlq_n_s32(sums, 1)) == 72 ? 0 : 1;
}
#else
int main(void) { return 0; }
#endif
