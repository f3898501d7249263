// A check that is made once for a whole loop is not made if the loop never runs.
// cordon: -fcordon=pools
// stdout: 0 12
#include <stdio.h>
#include <stdlib.h>

struct limit { int rounds; };

static int repeat(int *step, struct limit *limit) {
    int sum = 0;
    for (int i = 0; i < limit->rounds; i++) {
        sum += *step; // STOP out-of-bounds
        if (i == 1)
            continue;
        sum++;
    }
    return sum;
}

int main(int argc, char **argv) {
    int *steps = calloc(2, sizeof *steps), *far = steps + (1L << 33);
    steps[1] = 5;
    printf("%d %d\n", repeat(far, &(struct limit){argc - 1}), repeat(steps + 1, &(struct limit){2}) + 1);
}
