// cordon: -fcordon=declared
// cordon: -fcordon=memory
// stdout: 2
// A local bounded by a global keeps no more than it was checked to have.
#include <stdio.h>

static int limit = 2;

static void raise_limit(void)
{
    limit = 50;
}

int main(int argc, char **argv)
{
    int values _Checked[2] = {1, 2};
    _Array_ptr<int> p : count(limit) = values;
    raise_limit();
    printf("%d\n", p[argc]); // STOP out-of-bounds
    return 0;
}
