// Where C needs a constant, what the hosts fold is folded, and to their values.
#include <limits.h>
#include <stddef.h>
#include <stdint.h>

struct item { char tag; int values[4]; struct { short low, high; }; };
enum { ROUNDED = (int)(0.1 + 0.2 == 0.3), NARROW = (int)16777217.0f, WIDE = (int)(2.5L * 4) };
enum big { SMALL = 1, LARGE = 0x100000000, LARGER };
enum __attribute__((packed)) tiny { NEGATIVE = -1, POSITIVE = 100 };

_Static_assert(ROUNDED == 0 && NARROW == 16777216 && WIDE == 10, "floats round in their own types");
_Static_assert(sizeof(enum big) == 8 && sizeof LARGER == 8 && sizeof(enum tiny) == 1, "enums fit their values");
_Static_assert(-1 < 0u == 0 && -1L < 0u && (unsigned char)300 == 44 && -7 / 2 == -3, "conversions");
_Static_assert(sizeof 2147483648 == 8 && sizeof 0x80000000 == 4 && sizeof 'a' == 4, "literals");
_Static_assert((unsigned __int128)-1 / 3 > UINT64_MAX, "wide division is unsigned");
_Static_assert(offsetof(struct item, high) == 22 && offsetof(struct item, values[2]) == 12, "offsets");
_Static_assert(__builtin_clz(1) == 31 && __builtin_bswap16(0x1234) == 0x3412, "builtins");
_Static_assert(__builtin_clrsb(0) == 31 && __builtin_clrsb(-2) == 30 && __builtin_clrsbll(1) == 62, "sign bits");
#ifndef __clang__
_Static_assert(__builtin_add_overflow_p(0x7fffffff, 1, 0) && !__builtin_add_overflow_p(0x7fffffff, 1, 0u), "sums");
_Static_assert(__builtin_sub_overflow_p(0u, 1, 0u) && !__builtin_sub_overflow_p(0u, 128, (signed char)0), "differences");
_Static_assert(!__builtin_mul_overflow_p(-1ul, -1ul, (unsigned __int128)0), "products");
_Static_assert(__builtin_mul_overflow_p(-1ul, -1ul, (__int128)0), "products");
#endif

static const int width = 3;
static const double ratio = 1.5;
static const struct item sample = { 'a', { 1, 2, 3 } };
static size_t by_address = (size_t)&((struct item *)0)->values[1];
static int area = width * width;
static double scaled = ratio * 2;
static int third = sample.values[2];
static char letter = "hello"[1];
static size_t length = __builtin_strlen("four");
static long gap = (const char *)&sample.values[1] - &sample.tag;
static int chosen = __builtin_constant_p(area) ? 1 : 2;
static double root = __builtin_huge_val();
static const int *inside = sample.values + 4 - 2;

int main(void) {
    switch (area) {
    case (int)9.9: break;
    default: return 1;
    }
    if (by_address != 8 || scaled != 3 || third != 3) return 2;
    if (letter != 'e' || length != 4 || gap != 8 || chosen != 2) return 3;
    return root > 1e308 && *inside == 3 ? 0 : 4;
}
