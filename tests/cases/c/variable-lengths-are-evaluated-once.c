// A length is fixed where its type is written, and `sizeof` runs only an operand of variable length.
static int calls;
static int three(void) { return calls++, 3; }
static int corner(int rows, int columns, int grid[*][*]);
static int corner(int rows, int columns, int grid[rows][columns]) { return grid[rows - 1][columns - 1]; }
static int old_style(size, rows) int size; int rows[][size]; { return sizeof *rows; }

int main(void) {
    typedef int row[three()];
    row grid[2], *second = grid + 1;
    int (*apply)(int rows, int columns, int[rows][columns]) = corner;
    __typeof__(grid) copy;
    (*second)[2] = 8;
    if (calls != 1 || sizeof copy != 24 || apply(2, 3, grid) != 8 || old_style(3, grid) != 12) return 1;
    if (sizeof(int (*)[three()]) != sizeof(void *) || _Alignof(int[three()]) != 4) return 2;
    calls = 0;
    if (sizeof grid[three() - 3] != 12 || sizeof grid[0][three()] != 4 || calls != 1) return 3;
    return ((int (*)[three()])grid)[1][2] == 8 && calls == 2 && second - grid == 1 ? 0 : 4;
}
