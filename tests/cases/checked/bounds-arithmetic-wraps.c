// cordon: -fcordon=declared
// stdout: 0 1 0 1
// Signed overflow wraps in a checked scope, whatever the host would infer.
#include <limits.h>
#include <stdio.h>
#pragma CHECKED_SCOPE on

__attribute__((noinline)) static int grows(int n)
{
    return n + 1 > n;
}

__attribute__((noinline)) static int quotient(int a, int b)
{
    return a / b;
}

int main(int argc, _Nt_array_ptr<char> argv _Checked[] : count(argc))
{
    int least = INT_MIN + argc - 1;
    printf("%d %d %d %d\n", grows(INT_MAX), quotient(least, -argc) == INT_MIN, least % -argc, -least < 0);
    return 0;
}
