// cordon: -fcordon=declared,dependent
// stdout: 3 1 5
// An `__auto` end follows each value, and the declared end beside it holds as any other does.
#include <cordon/deputy.h>
#include <stdio.h>

int main(int argc, char **argv) {
    int few[4] = {1, 2, 3, 4}, many[6] = {0, 1, 2, 3, 4, 5};
    int *middle = few + 2;
    int *BND(middle, __auto) after = middle + 1;
    int *BND(__auto, __this) before = few + 1;
    printf("%d %d ", after[-argc], before[-1]); // STOP out-of-bounds
    middle = many;
    after = many;
    printf("%d\n", after[5]);
    return !argv;
}
