// Operands run once, or never, and an assignment's value is not a second read.
// cordon: -fcordon=declared
// cordon: -fcordon=memory
#include "_expect.h"

struct node { struct node *next; int value; };

int main(void)
{
    int cells[4] = { 0 }, *p = cells, zero = 0, i = 0;
    EXPECT((cells[mark('i', 1)] += 3) == 3 && trail_was("i"));
    EXPECT((*p++)++ == 0 && p == cells + 1 && cells[0] == 1);
    EXPECT((mark('a', 7) ?: mark('b', 8)) == 7 && trail_was("a"));
    EXPECT((i++ ?: 9) == 9 && i == 1);
    EXPECT((zero && mark('n', 1)) == 0 && (i || mark('n', 1)) == 1 && trail_was(""));
    EXPECT((i && mark('y', 5)) == 1 && trail_was("y"));
    EXPECT(sizeof mark('s', 0) + _Generic(mark('g', 0), int: 0) + __builtin_constant_p(mark('c', 0)) == sizeof(int));
    EXPECT(trail_was(""));

    (void)-mark('u', 0), (void)cells[mark('x', 0)], (void)(mark('l', 0) < 1);
    (void)(zero ? mark('t', 0) : mark('e', 0));
    EXPECT(trail_was("uxle"));
    struct node *nowhere = NULL;
    (void)nowhere->value;

    unsigned char narrow = 200;
    _Bool truth = 1;
    EXPECT((narrow += 100) == 44 && (narrow = i + 511) == 0 && narrow-- == 0 && narrow == 255);
    EXPECT((truth += 1) == 1 && (truth -= 1) == 0 && (truth -= 1) == 1);
    i = 7;
    EXPECT((i *= 0.5) == 3);
    EXPECT(*(p -= 1u) == 1);

    EXPECT(({ i = 1; i; }) + ({ int inner = 20; inner; }) == 21);
    for (i = 0; mark('c', i < 2) && mark('d', 1); mark('s', i++))
        if (mark('b', 1))
            continue;
    EXPECT(trail_was("cdbscdbsc"));
    do {
        if (mark('b', 1))
            continue;
        mark('n', 0);
    } while (0);
    EXPECT(trail_was("b"));
    return 0;
}
