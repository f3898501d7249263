// cordon: -fcordon=declared
// stdout: 3
// Ending a suspension checks the member against the bounds that it last had.
#include <stdio.h>

struct view {
    _Array_ptr<int> at : count(n);
    int n;
};

static void point(_Ptr<struct view> v, _Array_ptr<int> to : count(3), int n)
{
    _Where _Suspends(v->at);
    v->n = n;
    if (n > 0)
        v->at = to;
    _Where _Holds(v->at); // STOP bad-bounds
}

int main(int argc, char **argv)
{
    int values _Checked[3] = {1, 2, 3};
    struct view v = {values, 1};
    point(&v, values, 2 + argc);
    printf("%d\n", v.at[2]);
    return 0;
}
