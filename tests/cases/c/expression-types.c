// cordon: -lm
// The types of expressions are the host's.
#include <complex.h>
#include <stdatomic.h>
#include <stddef.h>
#include <tgmath.h>

#define HAS_TYPE(expression, type) _Static_assert(_Generic((expression), type: 1, default: 0), #expression)

typedef int quad __attribute__((vector_size(16)));
typedef float floats __attribute__((vector_size(16)));
typedef unsigned half __attribute__((mode(HI)));
struct bits { unsigned narrow : 5, full : 32; } bits;
enum colour { RED } colour;
const volatile char *text;
void *any;
int grid[2][3];
_Atomic long counter;
floats reals;

HAS_TYPE(bits.narrow + 0, int);
HAS_TYPE(-bits.full, unsigned);
HAS_TYPE((unsigned)bits.narrow + 0, unsigned);
HAS_TYPE(colour + 0, unsigned);
HAS_TYPE(RED, int);
HAS_TYPE((half)1, unsigned short);
HAS_TYPE(1L + 1u, long);
HAS_TYPE(1LL + 1UL, unsigned long long);
HAS_TYPE((char)1 << 1L, int);
HAS_TYPE(1.0f + 1L, float);
HAS_TYPE(1.0f * I + 1.0, double complex);
HAS_TYPE(any ? text : any, const volatile void *);
HAS_TYPE(any ? text : NULL, const volatile char *);
HAS_TYPE(any ? (void *)(colour * 0L) : &grid[0][0], void *);
HAS_TYPE(grid + 1, __typeof__(int (*)[3]));
HAS_TYPE(&grid[1] - grid, ptrdiff_t);
HAS_TYPE((0, *text), char);
HAS_TYPE(counter += 1, long);
HAS_TYPE(sqrt(1), double);
HAS_TYPE(sqrt(1.0f), float);
HAS_TYPE(pow(1.0f, 1.0L), long double);
HAS_TYPE(fabs(1.0f * I), float);
HAS_TYPE(exp(1.0 * I), double complex);
HAS_TYPE(lround(1.0f), long);

union handle { int *integer; char *text; } __attribute__((transparent_union));
static int first(union handle handle) { return *handle.text; }

int main(void) {
    quad signs = (floats){ 1, -1, 2, -2 } < reals;
    quad doubled = 2 * (quad){ 1, 2, 3 };
    double complex far = INFINITY * (2.0 + 1.0 * I);
    long expected = 0;
    union number { int whole; double real; } number = (union number)2.5;
    atomic_compare_exchange_strong(&counter, &expected, 5);
    if (signs[1] != -1 || signs[2] != 0 || doubled[2] != 6 || doubled[3] != 0) return 1;
    if (!isinf(creal(far)) || !isinf(cimag(far)) || sqrt(16.0f) != 4) return 2;
    return atomic_fetch_add(&counter, 1) == 5 && first("a") == 'a' && number.real == 2.5 ? 0 : 3;
}
