// What `va_arg` gives is checked, since the caller may have passed anything.
// cordon: -fcordon=pools
// stdout: 3
#include <stdarg.h>
#include <stdio.h>

static int sum(int count, ...) {
    va_list list;
    va_start(list, count);
    int total = 0;
    while (count--)
        total += *va_arg(list, int *); // STOP
    va_end(list);
    return total;
}

int main(int argc, char **argv) {
    int one = 1, two = 2;
    printf("%d\n", argc > 1 ? sum(2, &one, 77777777L) : sum(2, &one, &two));
}
