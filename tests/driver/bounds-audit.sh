# What the declared guard takes on trust is listed, and what it checks at run time is listed on request.
cat > trust.c <<'END'
struct text { int length; char bytes _Checked[] : count(length); };
void set(struct text *t) { t->length = 9; }
void alias(_Array_ptr<int> p : count(n), int n) { int *q = &n; }
_Ptr<int> assume(int *p) { return _Assume_bounds_cast<_Ptr<int>>(p); }
_Array_ptr<int> some(_Array_ptr<int> p : count(n), int n) : count(2) { return p; }
void early(int n) { int *q = &n; _Array_ptr<int> p : count(n) = 0; }
void claim(_Ptr<_Ptr<int>> p) { _Where p : _zero_data; }
END
cordon audit trust.c -- -fcordon=declared > report
has 'trust.c:2:.*a store to a length through a plain pointer' report
has 'trust.c:3:.*the address of a variable that bounds use' report
has 'trust.c:4:.*an assumed bounds cast' report
has 'trust.c:6:.*the address of a variable that bounds use' report
has 'trust.c:7:.*a claim that data is initialised or zero' report

quiet cordon-cc -fcordon=declared -Wall -Werror -c trust.c
cordon-cc -fcordon=declared -Wcordon-unproved -c trust.c 2> err
has "trust.c:5:.*warning: 'p' may not have the bounds 'count\(2\)'.*'p : count\(n\)'" err

cat > reference.c <<'END'
#include <ptrcheck.h>
#include <stddef.h>
int first(int *__counted_by(*n) *out, size_t *n) { return (*out)[0]; }
int last(int *__counted_by(*n) values, size_t *n) { return values[*n - 1]; }
int plain(int *__counted_by(n) values, size_t n) { return values[n - 1]; }
END
cordon audit reference.c -- -fcordon=declared,dependent > report
has 'reference.c:3:.*a count that is passed by reference' report
has 'reference.c:4:.*a count that is passed by reference' report
lacks 'reference.c:5:' report

# A call stays listed though its later arguments are checked.
cat > partly.c <<'END'
#include <regex.h>
int match(regex_t *pattern, char *text, regmatch_t *found) { return regexec(pattern, text, 2, found, 0); }
END
cordon audit partly.c | has 'partly.c:2:.*a C library function whose reach is not known'
