// cordon: -fcordon=declared
// cordon:
// stdout: -5 12 3 1
// stdout: 7
// An opaque type keeps a smaller implementation, and has its representation's size.
#include <stdio.h>
typedef _Opaque void *token;
typedef _Opaque unsigned long counter;

static token token_of(short n) { typedef _Reveal short token; return (token)n; }
static short number_of(token t) { typedef _Reveal short token; return (short)t; }

_Checked static int count(counter c)
{
    typedef _Reveal _Ptr<int> counter;
    return ++*(_Ptr<int>)c;
}

static const counter seven = _Opaque_cast<counter>(7);

int main(void)
{
    int total = 11;
    counter c = _Opaque_cast<counter>(&total);
    int now = count(c);
    printf("%d %d %ld %d\n", number_of(token_of(-5)), now, _Opaque_cast<long>(token_of(3)), sizeof c == sizeof(long));
    printf("%d\n", _Opaque_cast<int>(seven));
}
