// cordon: -fcordon=declared
// cordon: -fcordon=memory
// stdout: 5 0
// An undeclared string reaches as far as its elements have been read, and no further.
#include <stdio.h>

_Checked static int length(_Nt_array_ptr<const char> s, int stride)
{
    int i = 0;
    while (s[i]) // STOP out-of-bounds
        i += stride;
    return i;
}

int main(int argc, char **argv)
{
    printf("%d %d\n", length("seven", argc), length("", 1));
    return 0;
}
