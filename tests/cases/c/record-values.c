// Structs are values: a literal is complete before it is stored, and a temporary outlives its operator.
// cordon: -fcordon=declared
// cordon: -fcordon=memory
#include <stdarg.h>

#include "_expect.h"

struct pair { int a, b; };
struct box { const int tag; char text[6]; struct pair pairs[2]; };
union number { int whole; double real; };

static struct pair swapped(const struct pair *p) { return (struct pair){ p->b, p->a }; }
static struct pair add(struct pair x, struct pair y) { return x.a += y.a, x.b += y.b, x; }
static struct box box(int tag) { return (struct box){ tag, "box", { [1].b = tag } }; }

static int third(int count, ...)
{
    va_list list;
    va_start(list, count);
    va_arg(list, struct pair);
    (void)va_arg(list, double);
    count = va_arg(list, struct pair).b;
    va_end(list);
    return count;
}

int main(int argc, char **argv)
{
    (void)argv;
    struct pair p = { 1, 2 }, q = p, r;
    p = (struct pair){ p.b, p.a };
    q = swapped(&q);
    EXPECT(p.a == 2 && p.b == 1 && q.a == 2 && q.b == 1);
    r = q = add(p, add(p, q));
    r = add(r, r);
    EXPECT(r.a == 12 && q.b == 3 && (argc ? p : q).a == 2 && ({ struct pair inner = r; inner; }).b == 6);
    EXPECT(strcmp(box(1).text, "box") == 0 && box(4).pairs[argc].b == 4 && box(2).pairs->a == 0);
    EXPECT(third(3, p, 1.0, r) == 6 && ((union number)2.5).real == 2.5);

    volatile struct pair shared;
    r = shared = p;
    EXPECT(r.a == 2 && shared.b == 1);

    int sum = 0;
    for (struct pair *it = &(struct pair){ 0 }; it->a < 4; it = &(struct pair){ it->a + 1, it->a })
        sum += it->a;
    EXPECT(sum == 6);

    struct pair ranged[6] = { [1 ... 4] = { 7, 8 }, [5].b = mark('r', 9) };
    EXPECT(ranged[0].a == 0 && ranged[1].a == 7 && ranged[4].b == 8 && ranged[5].b == 9 && trail_was("r"));
    struct link { struct link *self; int n, twice; } link = { &link, 2, 4 };
    EXPECT(link.self->twice == 4);
    return 0;
}
