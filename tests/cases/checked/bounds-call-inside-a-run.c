// cordon: -fcordon=declared
// stdout: 7
// A callee never sees a member whose bounds are false.
#include <stdio.h>

struct view {
    _Array_ptr<int> at : count(n);
    int n;
};

static _Array_ptr<int> same(_Ptr<struct view> v) : count(1)
{
    return v->at + (v->n - 1);
}

static void resize(_Ptr<struct view> v, int n)
{
    v->n = n; // STOP bad-bounds
    v->at = _Dynamic_bounds_cast<_Array_ptr<int>>(same(v), count(n));
}

int main(int argc, char **argv)
{
    int values _Checked[2] = {7, 8};
    struct view v = {values, 2};
    resize(&v, argc > 1 ? 9 : 1);
    printf("%d\n", v.at[0]);
    return 0;
}
