# The host warns about Checked C as about plain C, and not about what only the annotations used.
cat > warned.c <<'END'
#include <stdio.h>
#include <stdlib.h>
#pragma CHECKED_SCOPE on
_For_any(T) static _Ptr<T> same(_Ptr<T> p) { return p; }
int first(_Array_ptr<_Ptr<int>> items : count(n),
          int n _Where n > 0) {
    int two _Checked[2] = {0};
    _Ptr<int> one = _Dynamic_bounds_cast<_Ptr<int>>(two), other = malloc<int>(sizeof(int));
    _Array_ptr<int> both : count(2) = _Dynamic_bounds_cast<_Array_ptr<int>>(two, count(2));
    _Dynamic_check(other != 0);
#ifdef SLOPPY
    if (*one = 1) return 0;
#endif
    one = same<int>(items[0]);
    return *one + both[1];
}
static int compare(_Ptr<const int> a, _Ptr<const int> b) { return *a - *b; }
int has(_Ptr<int> key, _Ptr<int> only) { return bsearch<int>(key, only, 1, sizeof(int), compare) != 0; }
END
quiet cordon-cc -Wall -Wextra -Werror -c warned.c
cordon-cc -Wall -DSLOPPY -c warned.c 2> err
has 'warned.c:12:.*-Wparentheses' err
fails cordon-cc -Wall -Werror -DSLOPPY -c warned.c
has 'warned.c:12:.*error' err
echo '_Ptr<int> p; int f(int *q) { return q; }' > converted.c
cordon-cc -c converted.c 2> err
same "$(grep -c 'Wint-conversion' err)" 1

# With NO_IMPLICIT_INCLUDE_CHECKED_HDRS, only a checked header brings interfaces.
cat > explicit.c <<'END'
#ifdef WITHHOLD
#define NO_IMPLICIT_INCLUDE_CHECKED_HDRS
#endif
#include <stdio.h>
#include <string_checked.h>
int length(_Nt_array_ptr<char> s) _Checked { return strlen(s); }
int print(_Nt_array_ptr<char> s) _Checked { return puts(s); }
END
quiet cordon-cc -c explicit.c
for flag in -DWITHHOLD -DNO_IMPLICIT_INCLUDE_CHECKED_HDRS; do
    fails cordon-cc "$flag" -c explicit.c
    has 'explicit.c:7:[0-9]+: error' err
    lacks 'explicit.c:6:' err
done
