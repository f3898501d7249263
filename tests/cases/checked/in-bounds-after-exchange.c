// cordon: -fcordon=declared
// stdout: got
// stdout: 3
// `_In_bounds` is proved from the declaration, though the callee may have kept `&n`. What it then does is still stopped.
#include <stdio.h>
#pragma CHECKED_SCOPE on

static int three _Checked[3] = {1, 2, 3};
static _Ptr<int> kept = 0;

static void get(_Ptr<_Array_ptr<int>> out _Where *out : count(*length), _Ptr<int> length) {
    _Bundled {
        *out = three;
        *length = 3;
    }
    kept = length;
}

static void report(int more) {
    puts("got");
    *kept += more;
}

int main(int argc, _Nt_array_ptr<char> argv _Checked[] : count(argc)) {
    int n = 0;
    _Array_ptr<int> p : count(n) = 0;
    get(&p, &n);
    report(argc - 1);
    if (n > 0)
        printf("%d\n", *_In_bounds(p + (n - 1))); // STOP out-of-bounds
    return 0;
}
