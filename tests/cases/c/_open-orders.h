// Expressions whose order C leaves open. The function ORDERS writes down the order that its compiler chose.
#include <stdio.h>

struct pair { int first, second; };

static char *cursor;
static int global, cells[4], *cell;
static struct pair pairs[2];

static int one(char name) { *cursor++ = name; return 1; }
static int *pointer(char name) { *cursor++ = name; return cells; }
static void *untyped(char name) { *cursor++ = name; return cells; }
static int **slot(char name) { *cursor++ = name; return &cell; }
static struct pair pair(char name) { *cursor++ = name; return pairs[0]; }
static int both(int a, int b) { return a * 100 + b; }
static int (*callee(char name))(int, int) { *cursor++ = name; return both; }
static int disturb(void) { global = cells[0] = 10; cell = cells + 1; return 1; }

#define TRY(e) (global = cells[0] = cells[1] = 0, cell = cells, result = (e), cursor += sprintf(cursor, " %d " #e "\n", result))

void ORDERS(char *text)
{
    int result, local;
    signed char narrow;
    cursor = text;
    TRY(cells[one('a')] = one('b'));
    TRY(cells[one('a')] = one('b') + 1);
    TRY(cells[one('a')] = one('b' + one('c')));
    TRY(cells[one('a')] += one('b'));
    TRY(*pointer('a') = *pointer('b'));
    TRY((*slot('a') = untyped('b'), 0));
    TRY((pairs[one('a')] = pair('b'), 0));
    TRY((pairs[one('a')] = pairs[one('b')], 0));
    TRY((local = 0, pairs[0] = (struct pair){ local, ({ local = 5; }) }, pairs[0].first));
    TRY(pointer('a')[one('b')]);
    TRY(callee('a')(one('b'), one('c')));
    TRY(one('a') - one('b') * one('c'));
    TRY(global + disturb());
    TRY(global - disturb());
    TRY(global < disturb());
    TRY(cells[0] + disturb());
    TRY(global += disturb());
    TRY(both(global, disturb()));
    TRY(both(disturb(), global));
    TRY(both(narrow = 1, narrow = 2));
    TRY((local = 1, both(local++, local + 1)));
    TRY((local = 1, both(local + 1, local++)));
    TRY((local = 1, both(local++, local)));
    TRY((*cell = disturb(), cells[0]));
    TRY((*cell += disturb(), cells[0]));
    TRY((cells[disturb()] = global, cells[1]));
    TRY((cells[disturb()] += global, cells[1]));
}
