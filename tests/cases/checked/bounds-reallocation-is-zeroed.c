// cordon: -fcordon=declared
// cordon: -fcordon=memory
// stdout: 1 0
// What realloc adds to a block of checked pointers is null, even after the block has shrunk.
#include <stdio.h>
#include <stdlib.h>

int main(void)
{
    int value = 1, set = 0;
    _Array_ptr<_Ptr<int>> first : count(3) = malloc<_Ptr<int>>(3 * sizeof(_Ptr<int>));
    first[0] = first[1] = first[2] = &value;
    _Array_ptr<_Ptr<int>> shrunk : count(1) = realloc<_Ptr<int>>(first, sizeof(_Ptr<int>));
    _Array_ptr<_Ptr<int>> grown : count(500) = realloc<_Ptr<int>>(shrunk, 500 * sizeof(_Ptr<int>));
    for (int i = 1; i < 500; i++)
        set += grown[i] != 0;
    printf("%d %d\n", *grown[0], set);
    return 0;
}
