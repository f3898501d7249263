#include <stdarg.h>
#include <stdlib.h>

struct item { char name[8]; double weight; };
struct holder { struct item *item; };
static struct item item = {"other", 2.5};
static struct holder holder = {&item};
double other_weight(void) { return holder.item->weight; }

struct opaque { struct opaque *self; int value; };
struct opaque *make_opaque(int value) {
    struct opaque *made = malloc(sizeof *made);
    *made = (struct opaque){made, value};
    return made;
}
int read_opaque(struct opaque *opaque) { return opaque->self->value; }

struct pair_there { int x, y; } pair = {2, 3};
int table[4] = {1, 2, 3, 4};
int old_style(int a, int b) { return a + b; }
float scale(struct pair_there pair, float by) { return pair.y * by; }

int sum_list(int count, va_list list) {
    int total = 0;
    while (count--) total += va_arg(list, int);
    return total;
}

enum colour { BLUE, RED };
enum colour other_colour(void) { return RED; }
