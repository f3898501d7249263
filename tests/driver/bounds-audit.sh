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
