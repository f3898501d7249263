// cordon: -fcordon=declared,dependent
// stdout: 6
// Deputy's bounds and Checked C's meet each other, in both directions.
#include <cordon/deputy.h>
#include <stdio.h>

static int deputy_sum(int *COUNT(n) p, int n) {
    return n ? *p + deputy_sum(p + 1, n - 1) : 0;
}

static int checked_sum(_Array_ptr<int> p : count(n), int n) {
    return deputy_sum(p, n);
}

int main(int argc, char **argv) {
    int three[3] = {1, 2, 3}, *all = three;
    printf("%d\n", checked_sum(all, 2 + argc)); // STOP bad-bounds
    return !argv;
}
