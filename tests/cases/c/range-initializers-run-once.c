// The value of a range is computed once, even where later designators cut the range into pieces.
// host: gcc
// cordon: -fcordon=declared
// cordon: -fcordon=memory
#include "_expect.h"

struct pair { int x, y; };

static struct pair make(void) { return (struct pair){ mark('m', 1), 2 }; }

int main(void)
{
    int step = 3;
    int cut[5] = { [0 ... 4] = step++, [2] = step++ };
    EXPECT(step == 5 && cut[0] == 3 && cut[2] == 4 && cut[4] == 3);
    struct pair merged[3] = { [0].y = 1, [2].y = 2, [0 ... 2].x = mark('a', 7) };
    EXPECT(trail_was("a") && merged[0].x == 7 && merged[1].x == 7 && merged[2].x == 7 && merged[2].y == 2);
    struct pair made[3] = { [0 ... 2] = make(), [1] = { 5 } };
    EXPECT(trail_was("m") && made[0].y == 2 && made[1].y == 0 && made[2].y == 2);
    int *shared[3] = { [0 ... 2] = (int[]){ mark('b', 1) }, [1] = 0 };
    EXPECT(trail_was("b") && shared[0] == shared[2]);
    int *literal = (int[3]){ [0 ... 2] = mark('c', 8), [1] = 0 };
    EXPECT(trail_was("c") && literal[0] == 8 && literal[1] == 0 && literal[2] == 8);
}
