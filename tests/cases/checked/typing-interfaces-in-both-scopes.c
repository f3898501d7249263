// cordon: -fcordon=declared
// stdout: 3 4 6 10 hi 7
// An interface is inherited by a definition, reaches through pointers, and is ignored by plain code.
#include <stdio.h>
static int last(const int *values : count(n), int n);
static int last(const int *values, int n) _Checked
{
    values += 0;
    return values[n - 1];
}

static void put(int **slots : itype(_Array_ptr<_Ptr<int>>) count(2), _Ptr<int> item) { slots[1] = item; }
static int apply(int (*function)(int *) : itype(_Ptr<int (_Ptr<int>)>), int n) { return function(&n); }
static int doubled(_Ptr<int> n) { return 2 * *n; }

struct outer {
    union { _Array_ptr<int> cells : count(size); long nothing; };
    int table[2] : count(2);
    int size;
};

int main(int argc, char **argv)
{
    int plain[3] = { 1, 2, 3 }, four = 4;
    _Ptr<int> slots _Checked[2] = { 0 };
    put(slots, &four);
    struct outer o = { { plain }, { 9, 10 }, 3 };
    _Nt_array_ptr<char> word = (char[]){ 'h', 'i', 0 };
    char unset _Nt_checked[4];
    printf("%d %d %d ", last(plain, 3), *slots[1], apply(doubled, o.cells[2]));
    _Checked {
        printf("%d %s %d\n", o.table[argc], word, 7 + unset[3]); // STOP out-of-bounds
    }
}
