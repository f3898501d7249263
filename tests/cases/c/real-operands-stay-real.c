// In `op=`, as in `op`, a real operand does not become complex, which would lose infinities and the signs of zeroes.
// cordon: -fcordon=declared
// cordon: -fcordon=memory
#include "_expect.h"

int main(void)
{
    volatile double two = 2, infinity = __builtin_inf();
    _Complex double z = __builtin_complex((double)infinity, 1.0);
    z *= two;
    EXPECT(__imag__ z == 2);
    z /= 4;
    EXPECT(__imag__ z == 0.5);
    z = __builtin_complex(1.0, -0.0);
    z += two;
    z++;
    EXPECT(__real__ z == 4 && __builtin_signbit(__imag__ z));
    float real = 3;
    real *= __builtin_complex(2.0, (double)infinity);
    EXPECT(real == 6);
}
