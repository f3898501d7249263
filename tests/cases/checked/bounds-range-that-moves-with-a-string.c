// cordon: -fcordon=declared
// stdout: c
// A string's range that is written from the string itself moves with it, but never past what the string had.
#include <stdio.h>

_Checked static char after(_Nt_array_ptr<const char> s : bounds(s, s + n), int n, int step, int at)
{
    s += step;
    return s[at]; // STOP out-of-bounds
}

int main(int argc, char **argv)
{
    printf("%c\n", after("abc", 3, 2, argc > 1 ? 2 : 0));
    return 0;
}
