// cordon: -fcordon=declared
// stdout: ab
// A compound assignment at the upper bound stops even if it would store zero.
#include <stdio.h>

static void mask(_Nt_array_ptr<char> s : count(n), int n, int at)
{
    s[at] &= 0; // STOP terminator
}

int main(int argc, char **argv)
{
    char text _Nt_checked[] = "abc";
    mask(text, 3, 1 + argc);
    puts(text);
    return 0;
}
