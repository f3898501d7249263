// cordon: -fcordon=declared
// What is false for every non-null pointer is an error, unless it cannot be reached.
void four(_Array_ptr<int> p : count(4));
void bytes(_Array_ptr<void> p : byte_count(n), unsigned long n);

void arguments(_Array_ptr<int> p : count(n), int n, _Ptr<int> one)
{
    bytes(one, sizeof(int));
    bytes(one, sizeof(int) + 1); // ERROR
    if (n < 4)
        four(p); // ERROR
    if (n > 9 && n < 3)
        four(one);
    four(p);
}

void lengths(_Array_ptr<int> p : count(n), int n)
{
    n--;
    four(p);
    n++; // ERROR
}

void grows_while_null(void)
{
    int n = 0;
    _Array_ptr<int> p : count(n) = 0;
    n = 4;
    four(p);
}

int accesses(_Array_ptr<int> p : count(n), int n)
{
    int grid _Checked[2][3] = {0};
    int sum = grid[0][5];
    sum += grid[1][3]; // ERROR
    sum += p[n];       // ERROR
    return sum + p[-1]; // ERROR
}

int table _Checked[3];
_Array_ptr<int> fits : count(3) = table;
_Array_ptr<int> overruns : count(3) = table + 1; // ERROR
struct span {
    _Array_ptr<int> at : count(n);
    int n;
} spans[] = {{table, 3}, {0, 9}, {table + 2, 2}}; // ERROR

struct flexible {
    int n;
    int items _Checked[] : count(n);
};
struct flexible filled = {2, {1, 2}};
struct flexible hollow = {3, {1, 2}}; // ERROR
