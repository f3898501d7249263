# Each numbered line of a program is stopped as its comment says, and no sooner.
each_stops() {
    cordon-cc -O1 "${@:2}" "$1" -o faults
    ./faults 0
    while IFS=: read -r line text; do
        stops "$1:$line" "${text##*// }" ./faults "$(sed -E 's/.*CASE\(([0-9]+)\).*/\1/' <<< "$text")"
    done < <(grep -n 'CASE(.*// ' "$1")
}

cat > total.c <<'END'
#include <cordon/deputy.h>
#include <stdlib.h>
#include <string.h>
#define CASE(n) if (which == n)
int which, one = 1;
struct vector { int n; int *COUNT(n) items; };
struct base { int *pointer; };
struct derived { struct base base; long number; };
struct named { char *NTS name; };
int counted(int *COUNT(n) p, int n) { CASE(1) return p[n]; return 0; } // out-of-bounds
__attribute__((alloc_size(1))) void *half(size_t n) { CASE(2) return malloc(n / 2); return malloc(n); } // bad-bounds
int needs(int *NONNULL p) { return *p; }
int checked(_Ptr<int> p) { CASE(3) return needs(p); return 0; } // bad-bounds
int four(int a[4]) { CASE(4) return a[3 + one]; return a[2 + one]; } // out-of-bounds
int lone(int *p) { CASE(9) return p[one]; return 0; } // out-of-bounds
int main(int argc, char **argv) {
    int many[8] = {0}, sum = 0;
    struct vector v;
    struct derived derived = {{many}, 1};
    struct named names[2] = {{"abcdef"}, {"a"}};
    char (NT text)[4];
    which = atoi(argv[argc - 1]);
    counted(many, 2), half(8), checked(0), four(many), lone(many);
    CASE(5) { v.items = many; v.n = one; return v.items[1]; } // out-of-bounds
    CASE(6) return *((struct base *)&derived)[one].pointer; // out-of-bounds
    CASE(7) for (int i = 0; i < 2; i++) sum += names[i].name[4]; // out-of-bounds
    CASE(8) memcpy(text, "abcd", 3 + one); // out-of-bounds
    return sum;
}
END
each_stops total.c -fcordon=declared,dependent
has "'p' has no annotation.* in its declaration \(total.c:15\), write 'COUNT" <(./faults 9 2>&1)

cat > narrowed.c <<'END'
#include <ptrcheck.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define CASE(n) if (which == n)
int which;
struct item { int key; char name[4]; };
struct text { int n; char bytes[] __attribute__((counted_by(n))); };
void replace(char **p) { static char other[9]; *p = other; }
void member(struct item *__counted_by(n) items, int n) { int *key = &items[n].key; CASE(1) *key = 1; } // out-of-bounds
void replaced(char *__counted_by(n) p, int n);
void replaced(char *p, int n) { CASE(2) p[n] = 1; replace(&p); p[8] = 1; } // out-of-bounds
#ifdef MIXED
int mixed(char *__counted_by(n) p, int n) { _Ptr<int> count = &n; CASE(6) return p[*count]; return 0; } // out-of-bounds
#else
static int helper(char *p, int i) { CASE(6) return p[i]; return 0; } // out-of-bounds
int mixed(char *__counted_by(n) p, int n) { return helper(p, n); }
#endif
int main(int argc, char **argv) {
    struct item items[4];
    char bytes[8] = "";
    struct text *text = calloc(1, 64);
    which = atoi(argv[argc - 1]);
    text->n = 3;
    member(items, 2), replaced(bytes, 2), mixed(bytes, 2);
    snprintf(text->bytes, 32, "%d", 10 + which);
    CASE(3) snprintf(text->bytes, 32, "%d", 100 * which); // out-of-bounds
    CASE(4) memset(&text->bytes, 0, which); // out-of-bounds
    CASE(5) return strlen(memset(text->bytes, 'x', 3)); // out-of-bounds
}
END
sed '/^#ifdef/,/^#else/d; /^#endif/d' narrowed.c > plain.c
sed '/^#else/,/^#endif/d; /^#ifdef/d' narrowed.c > mixed.c
each_stops plain.c
each_stops mixed.c

cat > trusted.c <<'END'
#include <cordon/deputy.h>
#include <string.h>
struct named { char (NT name)[4]; };
struct value { int tag; union { long numbers[1] WHEN(tag == 0); char *NTS text WHEN(tag == 1); } as; };
void fill(struct named *named) { memset(named, 'x', sizeof *named); }
char *bytes(struct named *named) { return (char *)named; }
long *inside(struct value *value) { return value->as.numbers; }
long checked(_Ptr<struct value> value) { return value->as.numbers[0]; }
_Ptr<int(void)> assumed(void *code) { return _Assume_bounds_cast<_Ptr<int(void)>>(code); }
END
cordon audit trusted.c -- -fcordon=declared,dependent > audit
has 'trusted.c:5:.*written over counts' audit
has 'trusted.c:6:.*a cast of data that holds counts' audit
has 'trusted.c:7:.*an address inside a union' audit
has 'trusted.c:8:.*a tagged union' audit
has 'trusted.c:9:.*an assumed cast to a function pointer' audit
