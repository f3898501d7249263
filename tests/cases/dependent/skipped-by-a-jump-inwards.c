// cordon: -fcordon=declared,dependent
// stdout: 1 1
// A jump may pass an initialiser on its way into an inner block, and a `switch` that of an annotated pointer.
#include <cordon/deputy.h>
#include <stdio.h>

static int second(int choice) {
    int numbers[2] = {0, 1};
    switch (choice) {
    case 1:;
        int *COUNT(2) pair = numbers;
    default:
        return pair[1];
    }
}

int main(int argc, char **argv) {
    int numbers[2] = {0, 1};
    if (argc > 1)
        goto use;
    int *pointer = numbers;
    if (argv) {
    use:
        printf("%d %d\n", pointer[1], second(1)); // STOP
    }
}
