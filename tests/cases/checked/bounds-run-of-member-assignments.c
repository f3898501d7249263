// cordon: -fcordon=declared
// cordon: -fcordon=memory
// stdout: 3 30
// A run may copy from another object of the type, and pass over neighbouring members.
#include <stdio.h>

struct table {
    _Array_ptr<int> keys : count(capacity);
    _Array_ptr<int> values : count(capacity);
    int capacity, used;
};

static void adopt(_Ptr<struct table> to, _Ptr<struct table> from, int extra)
{
    to->capacity = from->capacity + extra;
    to->used = 0;
    to->values = from->values; // STOP bad-bounds
    to->keys = from->keys;
}

int main(int argc, char **argv)
{
    int one _Checked[1] = {0}, keys _Checked[3] = {1, 2, 3}, values _Checked[3] = {10, 20, 30};
    struct table small = {one, one, 1}, large = {keys, values, 3};
    adopt(&small, &large, argc - 1);
    printf("%d %d\n", small.keys[2], small.values[2]);
    return 0;
}
