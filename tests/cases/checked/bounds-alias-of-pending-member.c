// cordon: -fcordon=declared
// stdout: 2
// In a bundle, another name for the object cannot use a length that is not yet true.
#include <stdio.h>

struct view {
    _Array_ptr<int> at : count(n);
    int n;
};

static int peek(_Ptr<struct view> changed, _Ptr<struct view> other)
{
    int seen;
    _Bundled {
        changed->n = 100; // STOP bad-bounds
        seen = other->at[1];
        changed->n = 1;
    }
    return seen;
}

int main(int argc, char **argv)
{
    int values _Checked[2] = {1, 2};
    struct view a = {values, 2}, b = {values, 2};
    printf("%d\n", peek(&a, argc > 1 ? &a : &b));
    return 0;
}
