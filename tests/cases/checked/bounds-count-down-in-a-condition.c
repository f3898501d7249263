// cordon: -fcordon=declared
// stdout: 2
// The last test of 'while (n--)' wraps the count. That is no failure, and gives the string no more elements.
#include <stddef.h>
#include <stdio.h>

_Checked static int blanks(_Nt_array_ptr<const char> s : count(n), size_t n, size_t last)
{
    int found = 0;
    while (n--)
        found += s[n] == ' ';
    return found + s[last]; // STOP out-of-bounds
}

int main(int argc, char **argv)
{
    printf("%d\n", blanks("a b c", 5, 4 + argc));
    return 0;
}
