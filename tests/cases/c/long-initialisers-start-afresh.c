// A long initialiser of constants gives its values each time that it is reached, with zeroes in its gaps.
// cordon: -fcordon=declared
// cordon: -fcordon=memory
#include "_expect.h"

#define EIGHT(x) x, x + 1, x + 2, x + 3, x + 4, x + 5, x + 6, x + 7
#define ROW(x) { x, -0.5, 0, { x, 2 } }

struct row { unsigned bits : 3; float weight; const char *name; short pair[3]; };

int main(void)
{
    for (int turn = 0; turn < 2; turn++) {
        int table[48] = { EIGHT(0), EIGHT(8), EIGHT(16), EIGHT(24), [40 ... 43] = -1 };
        struct row rows[] = { ROW(0), ROW(1), ROW(2), ROW(3), ROW(4), ROW(5), ROW(6), ROW(7) };
        char *bytes = (char[]){ [8] = EIGHT(8), EIGHT(16), EIGHT(24), [0] = EIGHT(0) };
        EXPECT(table[31]++ == 31 && table[32]++ == 0 && table[43]++ == -1 && table[47]++ == 0);
        EXPECT(rows[7].bits-- == 7 && rows[3].weight == -0.5 && !rows[3].name && rows[5].pair[2]++ == 0);
        EXPECT(bytes[3]++ == 3 && bytes[31]++ == 31);
    }
    return 0;
}
