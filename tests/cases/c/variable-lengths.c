// Variable lengths scale every subscript, are fixed where they are declared, and their storage ends.
// cordon: -fcordon=declared
// cordon: -fcordon=memory
#include <alloca.h>

#include "_expect.h"

static int corner(int rows, int columns, int (*cube)[rows][columns][2])
{
    rows = columns = rows - columns;
    return cube[1][2][3][1] + (int)(sizeof **cube / sizeof(int));
}

static void fill(volatile char *bytes, int count)
{
    bytes[0] = bytes[count - 1] = 1;
}

__attribute__((noinline)) static void alloca_outlives_its_block(void)
{
    char *kept[2];
    for (int i = 0; i < 2; i++)
        *(kept[i] = alloca(1)) = (char)i;
    EXPECT(*kept[0] == 0 && *kept[1] == 1);
}

int main(int argc, char **argv)
{
    (void)argv;
    int rows = argc + 2, columns = argc + 3;
    int cubes[2][rows][columns][2];
    for (int i = 0; i < 2 * rows * columns * 2; i++)
        ((int *)cubes)[i] = i;
    EXPECT(cubes[1][2][3][1] == 47 && corner(rows, columns, cubes) == 55);

    typedef int row[columns][2];
    columns = 100;
    row *first = cubes[0], *last = &cubes[1][2], *walker = last;
    EXPECT(sizeof(row) == 8 * sizeof(int) && &last[0][0][0] - &first[0][0][0] == 40);
    EXPECT(cubes[1] + 2 - cubes[0] == 5 && (*(last - 2))[1][0] == 26);
    EXPECT(***walker-- == 40 && ***(walker -= 3) == 8 && ***++walker == 16);
    EXPECT((char *)(&cubes + 1) - (char *)cubes == (long)sizeof cubes);
    EXPECT(sizeof(char[mark('n', 5)]) == 5 && sizeof *(mark('v', 0), first) == sizeof(row) && trail_was("nv"));
    EXPECT(((char (*)[mark('c', 3)])"abcdef")[1][1] == 'e' && trail_was("c"));

    // Each of these would overflow the stack if its array outlived one turn.
    int turns = 0, size = argc << 16;
again:;
    char bytes[size];
    fill(bytes, size);
    if (++turns < 1000)
        goto again;
    while (turns--)
        EXPECT(({ char inner[size]; fill(inner, size); inner[0]; }) == 1);
    alloca_outlives_its_block();
    return 0;
}
