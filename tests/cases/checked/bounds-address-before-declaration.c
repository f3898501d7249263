// cordon: -fcordon=declared
// stdout: 2 8
// A length whose address a checked scope took earlier cannot widen its pointer, unless both go by reference.
#include <stdio.h>
#pragma CHECKED_SCOPE on

static int values _Checked[8] = { 1, 2, 3, 4, 5, 6, 7, 8 };

static void all(_Ptr<_Array_ptr<int>> out _Where *out : count(*n), _Ptr<int> n)
{
    *out = values;
    *n = 8;
}

int main(int argc, _Nt_array_ptr<char> argv _Checked[] : count(argc))
{
    int n = 2;
    _Ptr<int> alias = &n;
    _Array_ptr<int> p : count(n) = values;
    *alias = 100;
    int early = p[argc]; // STOP out-of-bounds
    *alias = 1;
    all(&p, &n);
    printf("%d %d\n", early, p[7]);
    return 0;
}
