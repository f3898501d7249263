# The link refuses objects that declare different bounds for one symbol.
compile() {
    printf '%s\n' "$2" > "$1.c"
    quiet cordon-cc -fcordon=declared -c "$1.c"
}
view='struct view { _Array_ptr<int> at : count(used); int used, capacity; };'
compile library "$view
int sum(_Array_ptr<int> p : count(n + pad), int n, int pad) { return 0; }
int first(_Ptr<struct view> v) { return 0; }
int length; _Array_ptr<int> table : count(length);"

# Names of parameters and the order of a sum do not matter, and a declaration without bounds agrees with any.
compile renamed 'int sum(_Array_ptr<int> v : count(b + a), int a, int b); int main(void) { return sum(0, 1, 2); }'
quiet cordon-cc renamed.o library.o -o program
compile plain 'int sum(int *, int, int); int main(void) { _Ptr<int> p = 0; return sum(0, 1, 2); }'
quiet cordon-cc plain.o library.o -o program

compile parameter 'int sum(_Array_ptr<int> p : count(n), int n, int pad); int main(void) { return sum(0, 1, 2); }'
fails cordon-cc parameter.o library.o -o refused
has "disagree on the bounds of parameter 1 of 'sum', which are 'count\(parameter 2\)' in the first" err
[ ! -e refused ]

ar rcs libarchive.a library.o
compile global 'extern _Array_ptr<int> table : count(8); int main(void) { return table != 0; }'
fails cordon-cc global.o -L. -larchive -o refused
has "bounds of 'table'" err

compile member "${view/count(used)/count(capacity)} int first(_Ptr<struct view>); int main(void) { return first(0); }"
fails cordon-cc member.o library.o -o refused
has "member at of parameter 1 of 'first'" err
