// Control may not reach the end of a function that promises a result.
#include <assert.h>
#include <stdlib.h>
enum side { LEFT, RIGHT };

_Checked int endless(int n) { for (;;) if (n--) return n; }
_Checked int exits(int n) { if (n) return 1; exit(1); }
_Checked int asserts(int n) { if (n) return 1; assert(0); }
_Checked int each_side(enum side side) { switch (side) { case LEFT: return 1; case RIGHT: return 2; } }
int plain(int n) { if (n) return 1; }

_Ptr<int> leaves(int n)
{
    while (1) {
        if (n--)
            break;
        return 0;
    }
} // ERROR
