# A generated annotated program is refused, or stops, or stays in bounds and prints what the host's build prints.
# The `memory` guard, which shares no check with `dependent`, is the judge of "in bounds". Set SEEDS for a longer run.
root=${BASH_SOURCE[0]%/*}/../..
scenarios=40

# pick CHOICE...: leaves one of them in $picked.
pick() {
    state=$(((state * 1103515245 + 12345) % 2147483648))
    shift $((state / 65536 % $#))
    picked=$1
}

# The compiler cannot see through N(), so most faults are left for the run.
statement() {
    local i j p q
    pick 0 0 1 1 2 2 3 4 5 8 -1 && i="N($picked)"
    pick 0 1 1 2 2 3 4 6 && j="N($picked)"
    pick p q && p=$picked
    pick p q small large heap v.items c.at '&one' && q=$picked
    pick "$p = $q;" "$p = $q + $i;" "$p += $i;" "$p = $i & 1 ? $q : large;" "show($p[$i]);" "$p[$i] = $j;" \
        "show(sum($q, $j));" "$p = after($q, $j, $i);" "v.items = $q; v.count = $j;" "v.count = $j;" \
        "v.items += $i, v.count -= $i;" "show(v.items[$i]);" "c.at += $i;" "show(c.at[$i]);" \
        "memmove($p, $q, $j * sizeof(int));" "show(((unsigned char *)$q)[4 * $j + $i]);" "show(s[$i]);" "s += $i;" \
        "s[$i] = $j & 1 ? 'x' : 0;" "show((int)strlen(s));" "s = word + $j;" "w.at = $q + $j; show(w.at[-$i]);" \
        "t.tag = 1; t.as.number = $j;" "t.tag = 2; t.as.cell = $q;" "t.tag = $j;" \
        "show(t.tag == 1 ? (int)t.as.number : t.tag == 2 ? *t.as.cell : 0);" "f->count = $j;" "show(f->items[$i]);"
    echo "    $picked"
}

program() {
    cat << 'END'
#include <cordon/deputy.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
static volatile int zero;
#define N(value) (zero + (value))
struct vector { int *COUNT(count) items; int count; };
struct cursor { int *start, *end, *BOUND(start, end) at; };
struct wide { int *SEQ at; };
struct tagged { int tag; union { long number WHEN(tag == 1); int *cell WHEN(tag == 2); } as; };
struct flexible { int count; int (COUNT(count) items)[]; };
static void show(int value) { printf("%d\n", value); }
static int sum(const int *COUNT(n) p, int n) { return n ? *p + sum(p + 1, n - 1) : 0; }
static int *COUNT(n - skipped) after(int *COUNT(n) p, int n, int skipped) { return p + skipped; }
#define OBJECTS int one = 1, small[3] = {2, 3, 4}, large[8] = {5, 6, 7, 8, 9}, *heap = calloc(5, sizeof(int)); \
    int *p = large, *q = heap; char (NT word)[7] = "abcdef"; char *NTS s = word; struct vector v = {large, 6}; \
    struct cursor c = {large, large + 8, large + 2}; struct wide w; struct tagged t = {0}; \
    struct flexible *f = calloc(1, sizeof *f + 4 * sizeof(int)); f->count = 4;
END
    for ((n = 0; n < scenarios; n++)); do
        echo "static void scenario$n(void) { OBJECTS"
        for _ in 1 2 3 4 5; do statement; done
        echo "}"
    done
    echo "int main(int argc, char **argv) { switch (atoi(argv[1])) {"
    for ((n = 0; n < scenarios; n++)); do echo "case $n: scenario$n(); break;"; done
    echo "} return 0; }"
}

finished=0 stopped=0
for seed in ${SEEDS:-1 2}; do
    state=$seed
    program > generated.c
    if ! cordon-cc -w -fcordon=declared,dependent "-O$((seed % 2))" generated.c -o guarded 2> err; then
        grep -q '^generated.c:.*error' err
        continue
    fi
    cordon-cc -w -fcordon=memory generated.c -o judge
    $HOST -w -I"$root/runtime/public" generated.c -o plain
    for ((n = 0; n < scenarios; n++)); do
        if { ./guarded $n > out; } 2> err; then
            ./judge $n > /dev/null || { echo "seed $seed, scenario $n leaves its bounds"; false; }
            ./plain $n | cmp - out
            finished=$((finished + 1))
        else
            grep -q '^generated.c:.*: cordon: ' err || { echo "seed $seed, scenario $n dies unreported"; false; }
            stopped=$((stopped + 1))
        fi
    done
done
echo "$finished finished, $stopped stopped"
((finished > 0 && stopped > 0))
