// cordon: -fcordon=declared
// stdout: 5
// Tagging a null pointer makes no pointer that can be used.
#include <stdint.h>
#include <stdio.h>

static int second(_Array_ptr<int> p : count(2))
{
    return *(_Array_ptr<int>)((uintptr_t)p + sizeof(int)); // STOP null
}

int main(int argc, char **argv)
{
    int values _Checked[2] = {4, 5};
    _Array_ptr<int> p : count(2) = values;
    if (argc > 1)
        p = 0;
    printf("%d\n", second(p));
    return 0;
}
