// An address that no kernel maps has no tags, and is reported all the same.
// cordon: -fcordon=pnvi
// stdout: 1
#include <stdio.h>

int main(int argc, char **argv) {
    int one = 1, *pointer = argc > 1 ? (int *)0x4141414141414140 : &one;
    printf("%d\n", *pointer); // STOP forged-pointer
}
