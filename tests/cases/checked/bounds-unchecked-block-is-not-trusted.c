// cordon: -fcordon=declared
// cordon: -fcordon=memory
// stdout: 6 2
// In an _Unchecked block a declaration may be false as written, but no access gets past the true bounds.
#include <stdio.h>
#pragma CHECKED_SCOPE on

struct list {
    _Array_ptr<int> items : count(length);
    int length;
};

static int total(_Array_ptr<int> values : count(n), int n, int wanted)
{
    int sum = 0;
    for (int i = 0; i < wanted; i++) {
        sum += *values; // STOP out-of-bounds
        _Unchecked { values++; }
    }
    return sum;
}

int main(int argc, _Nt_array_ptr<char> argv _Checked[] : count(argc))
{
    int values _Checked[4] = {1, 2, 3, 4};
    struct list list = {0};
    _Unchecked { list.items = values; }
    while (list.length < 2)
        list.length++;
    printf("%d %d\n", total(values, 3, 2 + argc), list.items[1]);
    return 0;
}
