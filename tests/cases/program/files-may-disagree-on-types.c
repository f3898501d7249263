// cordon: -fcordon=pools -std=gnu17
// with: _other-types.c
// stdout: 7 2.5 30
// stdout: 3 4 9 1.5
// stdout: 6 1
#include <stdarg.h>
#include <stdio.h>

// The other file has other structs under the first two tags, and the members of the third.
struct item { int count; };
struct holder { struct item *item; };
struct opaque;
struct opaque *make_opaque(int);
int read_opaque(struct opaque *);
double other_weight(void);

struct pair_here { int first, second; };
extern struct pair_here pair;
extern int table[];
int old_style();
float scale(struct pair_here, float);
int sum_list(int count, va_list list);

enum colour { RED, GREEN };
enum colour other_colour(void);

static int sum(int count, ...) {
    va_list list;
    va_start(list, count);
    int total = sum_list(count, list);
    va_end(list);
    return total;
}

int main(void) {
    struct item item = {7};
    struct holder holder = {&item};
    printf("%d %g %d\n", holder.item->count, other_weight(), read_opaque(make_opaque(30)));
    printf("%d %d %d %g\n", pair.second, table[3], old_style(4, 5), scale(pair, 0.5f));
    printf("%d %d\n", sum(3, 1, 2, 3), other_colour() == GREEN);
}
