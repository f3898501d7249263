// cordon: -fcordon=declared
// stdout: 2
// A range that is no whole number of elements must say so.
#include <stdio.h>

static int halves(_Array_ptr<char> bytes : count(n), int n)
{
    _Array_ptr<short> all : bounds(bytes, bytes + n) = (_Array_ptr<short>)bytes; // STOP bad-bounds
    return all[0] + all[1];
}

int main(int argc, char **argv)
{
    short storage _Checked[3] = {1, 1, 0};
    printf("%d\n", halves((_Array_ptr<char>)storage, 3 + argc));
    return 0;
}
