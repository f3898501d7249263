// stdout: 2
// A switch with a case for each enumerator ends a checked function, so any other value must be stopped.
#include <stdio.h>
enum side { LEFT, RIGHT };

_Checked static int weight(enum side side)
{
    switch (side) {
    case LEFT: return 1;
    case RIGHT: return 2;
    }
} // STOP failed-check

int main(int argc, char **argv)
{
    printf("%d\n", weight(argc));
}
