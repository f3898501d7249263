// Lanes and complex parts can be read from values, and assigned in variables.
// cordon: -fcordon=declared
// cordon: -fcordon=memory
#include "_expect.h"

typedef int lanes __attribute__((vector_size(16)));

static lanes twice(lanes v) { return v + v; }

int main(int argc, char **argv)
{
    (void)argv;
    lanes v = { 1, mark('a', 2) }, w = v;
    v[argc + 1] = 7;
    v[0]++;
    w += 1;
    w <<= v;
    EXPECT(twice(v)[2] == 14 && (v > w)[2] == 0 && (v < w)[0] == -1 && w[1] == 12 && trail_was("a"));

    _Complex double z = 1.0 + 2.0i, y = z;
    __real__ z += 2;
    y *= z;
    y += 1;
    EXPECT(__real__ y == 0 && __imag__ y == 8 && __imag__ ~(z * 2) == -4 && (z ? 1 : 0) && !(z - z));
    return 0;
}
