// cordon: -fcordon=declared
// cordon: -fcordon=memory
// stdout: ring
// A step that no test justifies searches the string, and stops at its end.
#include <stdio.h>

_Checked static _Nt_array_ptr<const char> skip(_Nt_array_ptr<const char> s, int n)
{
    s += n; // STOP bad-bounds
    return s;
}

int main(int argc, char **argv)
{
    puts(skip("string", argc > 1 ? 7 : 2));
    return 0;
}
