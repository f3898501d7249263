// Values survive jumps into and out of the blocks that their temporaries are declared in.
// cordon: -fcordon=declared
// cordon: -fcordon=memory
// stdout: 15 1234 6
#include <stdio.h>

static int calls;
static int next(void) { return ++calls; }

static int unrolled(const int *from, int count)
{
    int sum = 0, rounds = (count + 1) / 2;
    switch (count % 2) {
    case 0:
        do {
            sum += *from++;
        case 1:
            sum += *from++;
        } while (--rounds > 0);
    }
    return sum;
}

int main(void)
{
    int digits = 0, skipped = 0;
    for (int i = 0; i < 4; i = ({ int after = i + 1; while (after < 0) after++; after; })) {
        digits = digits * 10 + ({ again: if (next() % 2) goto again; calls / 2; });
        switch (i) {
        case 0:
            continue;
        }
        skipped += i;
    }
    printf("%d %d %d\n", unrolled((int[]){ 1, 2, 3, 4, 5 }, 5), digits, skipped);
    return 0;
}
