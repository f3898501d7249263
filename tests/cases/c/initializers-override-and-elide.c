// Designators, ranges, elided braces and overriding give static and automatic objects the same value.
#include <stddef.h>
#include <string.h>

struct point { int x, y; };
struct shape {
    char name[6];
    struct point corners[3];
    unsigned : 3;
    unsigned flags : 5;
    union { int whole; unsigned char bytes[4]; };
    int tail;
};

#define SHAPE { "tri", 1, 2, { 3 }, .corners[2].y = 6, 7, 8, 9, .name[1] = 'o' }
#define TABLE { [0 ... 9] = 1, [3 ... 5] = 2, [4] = 3, 4, [12] = 5 }
#define GRID { [0 ... 2] = { 1, 2 }, [1].y = 9, [2] = { .y = 7 } }

static struct shape fixed_shape = SHAPE;
static int fixed_table[] = TABLE;
static struct point fixed_grid[] = GRID;
static const char *names[][2] = { "a", "b", "c" };
static char exact[3] = "abc", braced[] = { "xy" };
static wchar_t wide[] = L"é!";
static union { char small; long large; } switched = { .large = -1, .small = 1 };
static struct point *literal = &(struct point){ .y = 4 };
static int scalar = { 5 };

static int is_right(const struct shape *shape, const int *table, const struct point *grid) {
    static const int want_table[] = { 1, 1, 1, 2, 3, 4, 1, 1, 1, 1, 0, 0, 5 };
    static const struct point want_grid[] = { { 1, 2 }, { 1, 9 }, { 0, 7 } };
    static const struct point want_corners[] = { { 1, 2 }, { 3, 0 }, { 0, 6 } };
    return !memcmp(shape->name, "toi\0\0", 6) && !memcmp(shape->corners, want_corners, sizeof want_corners) &&
           shape->flags == 7 && shape->whole == 8 && shape->tail == 9 &&
           !memcmp(table, want_table, sizeof want_table) && !memcmp(grid, want_grid, sizeof want_grid);
}

int main(void) {
    struct shape shape = SHAPE;
    int table[] = TABLE;
    struct point grid[] = GRID;
    struct point pair[2] = { grid[1], 3, 4 };
    char roomy[100] = "hi";
    if (!is_right(&fixed_shape, fixed_table, fixed_grid) || !is_right(&shape, table, grid)) return 1;
    if (sizeof table != 13 * sizeof(int) || sizeof names != 4 * sizeof(char *) || names[1][1]) return 2;
    if (exact[2] != 'c' || sizeof braced != 3 || sizeof wide != 12 || wide[0] != 0xe9) return 3;
    if (switched.small != 1 || literal->y != 4 || scalar != 5) return 4;
    return pair[0].y == 9 && pair[1].y == 4 && roomy[1] == 'i' && roomy[99] == 0 ? 0 : 5;
}
