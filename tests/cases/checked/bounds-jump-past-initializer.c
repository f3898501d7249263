// cordon: -fcordon=declared
// cordon: -fcordon=memory
// stdout: 3
// A checked pointer whose initialiser is jumped over is null, whatever it held before.
#include <stdio.h>

int main(int argc, char **argv)
{
    int values _Checked[2] = {1, 2}, sum = 0;
    for (int round = 0; round < 2; round++) {
        switch (round * (argc - 1)) {
        case 0:;
            _Array_ptr<int> p : count(1) = values + round;
        case 1:
            sum += *p; // STOP null
        }
    }
    printf("%d\n", sum);
    return 0;
}
