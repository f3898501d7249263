// cordon: -fcordon=declared
// stdout: 30
// A postcondition is checked at the return, and is a fact for the caller.
#include <stdio.h>

static int pick(int seed, int limit) _Where _Return_value >= 0 _And _Return_value < limit
{
    return seed; // STOP failed-check
}

int main(int argc, char **argv)
{
    int values _Checked[3] = {10, 20, 30};
    int at = pick(1 + argc, 3);
    printf("%d\n", *_In_bounds(values + at));
    return 0;
}
