// Jumps enter and leave blocks and statement expressions, and each cleanup runs once on the way out.
// cordon: -fcordon=declared
// cordon: -fcordon=memory
// cordon: -fcordon=declared -fexceptions
#include "_expect.h"

static void leave(const void *name) { mark(*(const char *)name, 0); }

#define SCOPE(name) char name __attribute__((cleanup(leave))) = *#name

static int returns(int early)
{
    SCOPE(a);
    int result = 1 + ({
        SCOPE(b);
        if (early)
            return mark('r', 10);
        mark('v', 2);
    });
    return mark('e', result);
}

static void goes(void)
{
    int turns = 0;
    SCOPE(a);
again:;
    SCOPE(b);
    {
        SCOPE(c);
        if (turns++ == 0)
            goto again;
        goto inside;
    inside:
        goto out;
    }
out:
    mark('o', 0);
}

static void loops(void)
{
    for (SCOPE(i); mark('t', 1);) {
        SCOPE(a);
        switch (trail_length) {
        case 1: {
            SCOPE(b);
            continue;
        }
        default: {
            SCOPE(c);
            break;
        }
        }
        mark('x', ({ break; 0; }));
    }
}

static int enters(int way)
{
    switch (way) {
        int unset[2];
    case 0:
        do {
            unset[0] = mark('0', 0);
            __attribute__((fallthrough));
        case 1:
            unset[1] = mark('1', way);
        } while (0);
        return unset[1];
    }
    if (way == 2)
        goto middle;
    if (way > 10 && mark('n', 1)) {
        while (mark('w', way) < 3) {
        middle:
            way++;
        }
    }
    return way;
}

int main(void)
{
    EXPECT(returns(1) == 10 && trail_was("rba"));
    EXPECT(returns(0) == 3 && trail_was("vbea"));
    EXPECT((goes(), trail_was("cbcoba")));
    EXPECT((loops(), trail_was("tbatcai")));
    EXPECT(enters(0) == 0 && enters(1) == 1 && enters(2) == 3 && trail_was("011w"));
    return 0;
}
