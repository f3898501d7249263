// cordon: -fcordon=declared -Werror=cordon-unproved
// stdout: 10 3 4
// With this warning made an error, each declaration here must be proved.
#include <stddef.h>
#include <stdio.h>
#pragma CHECKED_SCOPE on

static int total(_Array_ptr<const int> p : count(n), size_t n)
{
    int sum = 0;
    while (n > 0) {
        sum += *_In_bounds(p);
        p++, n--;
    }
    return sum;
}

static int middle(_Array_ptr<const int> p : count(n), int n)
{
    if (n < 1)
        return 0;
    int last = 0;
    for (int i = n - 1; i >= 0; i--)
        last += *_In_bounds(p + i) * 0;
    return last + *_In_bounds(p + n / 2);
}

void stride(_Array_ptr<int> p : count(10), int by)
{
    int i = 0;
    while (i < 10) {
        *_In_bounds(p + i) = 0;
        i += by;
        _Dynamic_check(i >= 0);
    }
}

static size_t length(_Nt_array_ptr<const char> s)
{
    size_t n = 0;
    for (; *s; s++)
        n++;
    return n;
}

int main(void)
{
    int values _Checked[4] = {1, 2, 3, 4};
    _Array_ptr<int> back : bounds(values, values + 4) = values + 3;
    back -= 3;
    printf("%d %d %zu\n", total(back, 4), middle(values, 4), length("four"));
    return 0;
}
