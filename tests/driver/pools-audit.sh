# The audit treats the files under `pools` as one program, and gives its figures.
cat > sum.c <<'END'
long sum(const long *values, int count) {
    long total = 0;
    for (int i = 0; i < count; i++) total += values[i];
    return total;
}
END
cat > main.c <<'END'
#include <stdlib.h>
long sum(const long *values, int count);
int main(int argc, char **argv) {
    long few[4] = {0}, *many = calloc(argc, sizeof *many);
    __asm__("nop");
    return sum(few, 4) + sum(many, argc + SPARE);
}
END

# Both calls pass as many elements as they say, so the index needs no check.
cordon audit main.c sum.c -- -fcordon=pools -DSPARE=0 > report
has '^main.c:5:[0-9]+: trusted: inline assembly' report
has '^the program of 2 files \[pools\]: [0-9]+ accesses' report
has '^pools: 2, of which 1 have a heap' report
has '^pool checks: 0 of' report
has '^array checks: 1 of 1 removed' report

cordon audit --json main.c sum.c -- -fcordon=pools -DSPARE=1 | tr -d ' \n' > report
has '"array_checks":\{[^}]*"removed":0' report
has '"pool_checks":\{[^}]*"needed":1' report
