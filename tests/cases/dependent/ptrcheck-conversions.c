// cordon: -fbounds-safety
// cordon: -fcordon=declared -fbounds-safety
// stdout: 2 3 0 7 b 6 9
// Each conversion of <ptrcheck.h> gives the bounds that it says.
#include <ptrcheck.h>
#include <stdio.h>

#if !__has_ptrcheck
#error
#endif
#ifdef __has_feature
#if !__has_feature(bounds_safety)
#error
#endif
#endif

static int cells[3] = {7, 8, 9};
static struct scan {
    int *__bidi_indexable at;
    int after;
} scan = {cells + 1, 1};

static int length(const int *__terminated_by(-1) numbers) {
    int n = 0;
    for (; *numbers != -1; numbers++)
        n++;
    return n;
}

static int sum(const int numbers[__counted_by(n)], int n) {
    return n ? numbers[0] + sum(numbers + 1, n - 1) : 0;
}

static char second(const char *text, int index) {
    return __null_terminated_to_indexable(text)[index]; // STOP out-of-bounds
}

int main(int argc, char **argv) {
    int numbers[4] = {5, 6, -1, -1}, ended[__terminated_by(-1) 4] = {1, 2, 3, -1};
    const char *__null_terminated text = "ab";
    const char *whole = __unsafe_null_terminated_to_indexable(text);
    int *__single one = __unsafe_forge_single(int *, (unsigned long)cells);
    printf("%d %d %d %d %c %d %d\n", length(__unsafe_terminated_by_from_indexable(-1, numbers, numbers + 2)), length(ended),
           whole[2], *one, second(text, argc), sum(ended, 3), scan.at[scan.after]);
    return !argv;
}
