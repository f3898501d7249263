// cordon: -fcordon=declared
// stdout: 2
// An index whose size in bytes wraps back into the range is still outside it.
#include <stddef.h>
#include <stdio.h>

static int at(_Array_ptr<int> p : count(2), size_t i)
{
    return p[i]; // STOP out-of-bounds
}

int main(int argc, char **argv)
{
    int values _Checked[2] = {1, 2};
    printf("%d\n", at(values, argc > 1 ? (size_t)-1 / sizeof(int) + 2 : 1));
    return 0;
}
