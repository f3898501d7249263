// cordon: -fcordon=declared
// cordon: -fcordon=memory
// stdout: 1 0 no 4
// An operand that is not evaluated is not checked, and each side brings its own bounds.
#include <stdio.h>

_Checked static int is_end(_Array_ptr<int> p : count(n), int n, _Array_ptr<int> end)
{
    return !p || p + n == end;
}

_Checked static int share(int total, int parts)
{
    return parts ? total / parts : 0;
}

_Checked static _Nt_array_ptr<const char> answer(int yes) : count(2)
{
    return yes ? "certainly" : "no";
}

int main(int argc, char **argv)
{
    int odd _Checked[2] = {1, 3}, even _Checked[2] = {2, 4};
    int last = (argc > 5 ? odd : even)[argc]; // STOP out-of-bounds
    printf("%d %d %s %d\n", is_end(0, 3, 0), share(1, 0), answer(argc > 5), last);
    return 0;
}
