// Tags, typedefs, enumerators and statics of different blocks keep apart, although they move to file scope.
// cordon: -fcordon=declared
// cordon: -fcordon=memory
// stdout: 4 16 1 2
// stdout: 10 20 3
// stdout: 7 5 6
#include <stdio.h>

typedef int unit;
static int level = 3;

static int first(void)
{
    struct box { int a; } box = { 1 };
    enum colour { RED = 1 } colour = RED;
    static int level = 10;
    printf("%d ", (int)sizeof box * colour);
    return *&level;
}

static int second(void)
{
    typedef struct box { long long a, b; } unit;
    enum colour { RED = 2 } colour = RED;
    static int memset = 20;
    unit box = { 1, colour };
    printf("%d %d %d\n", (int)sizeof box, (int)box.a, (int)box.b);
    return *&memset;
}

int main(void)
{
    int a = first(), b = second();
    printf("%d %d %d\n", a, b, level);
    int _c1v = 5, _c2v = _c1v++;
    unit before = level + 4;
    int level = before, unit = _c2v;
    printf("%d %d %d\n", level, unit, _c1v);
    return 0;
}
