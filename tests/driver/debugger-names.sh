# gdb shows the user's names for variables, statics and types, and steps by the user's lines.
# needs: gdb
cat > names.c <<'END'
typedef struct point { int x, y; } point_t;
enum shade { DARK, LIGHT };
int counter = 5;
static point_t origin = { 1, 2 };
static int look(const int *a, point_t *b, int *c) { return *a + b->x + *c; }
int main(void)
{
    static int calls = 7;
    enum shade shade = LIGHT;
    int depth = 1;
    {
        int depth = 2;
        counter += look(&counter, &origin, &calls) * depth;
    }
    return depth - shade;
}
END
for guard in declared memory; do
    cordon-cc -fcordon=$guard -g names.c -o program
    gdb -nx -batch -iex 'set debuginfod enabled off' -ex 'break names.c:13' -ex run -ex 'print counter' \
        -ex 'print origin' -ex 'print calls' -ex 'print shade' -ex 'print depth' -ex 'whatis origin' -ex next \
        -ex 'print depth' ./program > log 2>&1
    has '^\$1 = 5$' log
    has '^\$2 = \{x = 1, y = 2\}$' log
    has '^\$3 = 7$' log
    has '^\$4 = LIGHT$' log
    has '^\$5 = 2$' log
    has '^type = point_t$' log
    has '^15[[:space:]]+return depth - shade;' log
    has '^\$6 = 1$' log
done
