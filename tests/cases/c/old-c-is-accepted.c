// cordon: -std=gnu89 -w -Wno-int-conversion -Wno-incompatible-function-pointer-types -lm
// Implicit declarations, implicit `int` and mismatched pointers mean what they do to the host.
static total;
add(a, b) { return a + b; }
nothing() { total = 0; }

main() {
    char *copy = (char *)malloc(4);
    long address = copy;
    unsigned *same = address;
    strcpy(copy, "abc");
    nothing();
    total = later(2) + add(1, 2) + strlen(same);
    free(copy);
    return total == 10 && sqrt(16) == 4 ? 0 : 1;
}

later(value) short value; { return 2 * value; }
