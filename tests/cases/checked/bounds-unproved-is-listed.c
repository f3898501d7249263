// cordon: -fcordon=declared -Werror=cordon-unproved
// The warning names declarations that are checked at run time, and not accesses.
int first(_Array_ptr<int> p : count(n), int n, int m)
{
    int value = p[m];
    _Array_ptr<int> q : count(m + 2) = p; // ERROR
    return value + q[0];
}
