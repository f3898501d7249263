// cordon: -fcordon=declared
// stdout: 0
// A count that is negative fails where it is given.
#include <stdio.h>

static int size(_Array_ptr<int> p : count(n), int n)
{
    return n;
}

int main(int argc, char **argv)
{
    int values _Checked[2] = {0};
    printf("%d\n", size(values, 1 - argc)); // STOP bad-bounds
    return 0;
}
