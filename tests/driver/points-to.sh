# needs: jq
# cordon audit --points-to: which objects are told apart, which are typed, and which are open.

# analyse FILE…: leaves the result for the functions below. The first file is read from standard input.
analyse() {
    cat > "$1"
    quiet cordon audit --points-to --json "$@" > result
}

ask() {
    jq -r '
        def function($name): .functions[] | select(.name == $name);
        def number($name): (function("main").variables[], .globals[]) | select(.name == $name)
            | (.points_to // .stored_at).node;
        def node($name): .nodes[number($name)];
        def names: map(.name // "\(.kind):\(.line)") | sort | join(" ");
        '"$1" result
}

# Of a global or a variable of main: the objects in its node, and what is known of that node.
objects() { ask "node(\"$1\").objects | names"; }
state() { ask "node(\"$1\") | [.typing, (select(.foreign) | \"foreign\"), (select(.untracked) | \"untracked\")] | join(\" \")"; }

# The callees of a function's indirect calls.
callees() {
    ask ". as \$all | function(\"$1\").calls[] | select(.indirect)
        | [\$all.functions[.callees[]], (select(.open) | {name: \"?\"})] | names"
}

# Each call of a wrapper gets its own node, even through a pointer and another file.
cat > allocate.c <<'END'
#include <stdlib.h>
void *(*allocator)(size_t) = malloc;
static void *helper(size_t size) { return allocator(size); }
void *allocate(size_t size) { return helper(size); }
__attribute__((weak)) int *choose(int *a, int *b) { return a; }
int *second(int *a, int *b) __attribute__((alias("last")));
int *last(int *a, int *b) { return b; }
END
analyse contexts.c allocate.c <<'END'
void *allocate(unsigned long);
int *second(int *, int *);
struct list { int value; struct list *next; };
static struct list *helper(struct list *rest) {
    struct list *head = allocate(sizeof *head);
    head->value = 1, head->next = rest;
    return head;
}
static struct list *build(int n) { return n ? helper(build(n - 1)) : 0; }
int *choose(int *a, int *b) { return b; }
int main(void) {
    struct list *one = build(3), *two = build(4);
    double *real = allocate(8);
    int a, b, c, d, *strong = choose(&a, &b), *aliased = second(&c, &d);
    *real = 1;
    return one->value + two->value + *strong + *aliased;
}
END
same "$(ask '[number("one", "two", "real")] | unique | length')" 3
same "$(objects one), $(state one), $(state real)" "heap:3, typed, typed"
same "$(ask 'node("one").fields[1].points_to.node == number("one")')" true
same "$(objects strong) $(objects aliased) $(callees helper)" "b d malloc"
same "$(ask '[.exports_are_foreign, .heap_nodes.typed, .accesses.open, .accesses.untyped] | @text')" "[false,3,0,0]"

# Fields stay apart, the elements of an array do not, and accesses that disagree lose the type.
analyse fields.c <<'END'
#include <stddef.h>
#include <stdlib.h>
#include <string.h>
struct pair { int *left, *slots[4], *right; };
struct link { struct link *next; };
struct item { int *data; struct link link; };
int a, b, c, d, e, f, g, h;
static struct pair pass(struct pair pair) { return pair; }
int main(int argc, char **argv) {
    struct pair pair = {&a, {0, &b, &c}, &d}, copy = pass(pair);
    int *left = copy.left, *slot = copy.slots[argc], *right = copy.right;
    struct item item = {&e}, moved;
    int *contained = ((struct item *)((char *)&item.link - offsetof(struct item, link)))->data;
    memcpy(&moved, &item, sizeof item);
    int *copied = moved.data;
    union { int *pointer; long number; } pun = {&f};
    pun.number++;
    int *from = &g, *to;
    for (size_t i = 0; i < sizeof to; i++) ((char *)&to)[i] = ((char *)&from)[i];
    int *bytewise = to, *cast = (int *)((size_t)&h ^ argc);
    struct pair walked = {0};
    int **element = &walked.slots[argc];
    return *element[-1] + *walked.left;
}
END
same "$(objects left), $(objects slot), $(objects right), $(state copy)" "a, b c, d, typed"
same "$(objects contained) $(objects copied) $(state item)" "e e typed"
same "$(state pun), $(state walked)" "untyped, typed"
for name in f g h bytewise cast; do same "$(state $name)" "open untracked"; done

# A member whose address is taken, or an array that is walked, has its own node, so the struct keeps its type.
analyse members.c <<'END'
#include <stddef.h>
#include <stdlib.h>
#include <string.h>
struct list { struct list *next; int *item; };
struct ward { double load; struct list waiting, inside; char name[12]; long *seed; };
struct entry { struct entry *chained; double weight; int *key; };
struct text { int *owner; char bytes[]; };
struct shape { int *tag; union { double radius; int *corners; }; };
int a, b, c, d, e, f, g;
long seed;
static void append(struct list *list, int *item) {
    while (list->next) list = list->next;
    (list->next = calloc(1, sizeof *list))->item = item;
}
static void clear(char *bytes, int n) { while (n--) *bytes++ = 0; }
int main(int argc, char **argv) {
    struct ward *ward = calloc(1, sizeof *ward);
    ward->load = 1, ward->seed = &seed;
    append(argc ? &ward->waiting : &ward->inside, &a), clear(ward->name, argc);
    int *item = ward->inside.next->item;
    struct entry **table = calloc(8, sizeof *table), **link = &table[argc], *entry = malloc(sizeof *entry);
    while (*link) link = &(*link)->chained;
    *link = entry, entry->weight = 1, entry->key = &b;
    struct entry *header = malloc(sizeof *header + argc);
    header->key = &c, clear((char *)(header + 1), argc);
    struct text *text = malloc(sizeof *text + argc);
    text->owner = &d, clear(text->bytes, argc);
    int *owner = ((struct text *)(text->bytes - offsetof(struct text, bytes)))->owner;
    struct shape shape = {&e, {.radius = 1}};
    shape.corners = &f;
    char *from = malloc(argc), *to = malloc(argc), *through = malloc(argc);
    int *sent = &g, *received;
    memcpy(to, from, argc), memcpy(through, &sent, argc), memcpy(&received, through, argc);
    int *arrived = received;
    return (size_t)entry % 16 + ((size_t)ward & 7);
}
END
same "$(state ward), $(state entry), $(state header), $(state shape)" "typed, typed, typed, untyped"
same "$(objects item) $(objects owner) $(objects arrived) $(state e) $(state f)" "a d g typed typed"
same "$(ask 'node("shape").fields | map(.mixed) | @text')" "[false,true]"
same "$(ask 'node("ward").members | map(.size) | @text')" "[16,16,12]"
same "$(ask '[number("from", "to")] | unique | length')" 2

# An allocator that is in a cycle of calls still gives each caller its own node.
analyse cycle.c <<'END'
#include <stdlib.h>
struct heap { long *log; double *spare; };
static void collect(struct heap *heap);
static void *allocate(struct heap *heap, size_t size) { void *p = malloc(size); if (!p) collect(heap); return p; }
static void release(struct heap *heap, void *p) { free(p); if (heap->log) collect(heap); }
static void collect(struct heap *heap) {
    release(heap, heap->log), release(heap, heap->spare);
    *(heap->log = allocate(heap, 8)) = 1, *(heap->spare = allocate(heap, 8)) = 1;
}
int main(void) { struct heap heap = {0}; collect(&heap); long *log = heap.log; double *spare = heap.spare; }
END
same "$(ask '[number("log", "spare")] | unique | length') $(state log) $(state spare)" "2 typed typed"

# Callees are found through parameters, results, tables, variadic arguments and qsort, however many steps it takes.
analyse calls.c <<'END'
#include <stdarg.h>
#include <stdlib.h>
typedef void action(void);
static void one(void) {} static void two(void) {} static void three(void) {} static void four(void) {}
static void five(void) {} static void six(void) {} static void seven(void) {}
static void apply(action *f) { f(); }
static action *get(void) { return three; }
static void fetch(action *(*getter)(void)) { action *f = getter(); apply(f); }
static struct { action *open, *close; } table[] = {{one, two}, {three, two}};
static void closing(int i) { table[i].close(); }
static void each(int n, ...) { va_list list; va_start(list, n); va_arg(list, action *)(); va_end(list); }
static int compare(const void *a, const void *b) { (*(action **)a)(); return 0; }
static void aliased(action **to, action **from) { *to = four; (*from)(); }
int main(int argc, char **argv) {
    action *sorted[] = {five, six}, *slot;
    apply(one), fetch(get), closing(argc), each(1, seven), aliased(&slot, &slot);
    qsort(sorted, 2, sizeof *sorted, compare);
}
END
same "$(callees apply), $(callees fetch), $(callees closing), $(callees each)" "one three, get, two, seven"
same "$(callees main), $(callees compare), $(callees aliased)" "compare, five six, four"

# A function that would not find its parameters is no callee. Without a prototype, they may then be anything.
analyse mismatch.c -- -w <<'END'
struct big { long words[4]; };
static int whole(long n, int *p) { return 0; } static int real(double x, int *p) { return 0; }
static struct big large(long n, int *p) { return (struct big){0}; }
static void *table[] = {whole, real, large};
static int shifted();
int main(int argc, char **argv) { int x, y; return ((int (*)(long, int *))table[argc])(1, &x) + shifted(1.0, &y); }
static int shifted(long n, int *p) { return *p; }
END
same "$(callees main), $(state x), $(state y)" "whole, typed, open untracked"

# Foreign code reaches what it is given, all that this leads to, and the parameters of callbacks.
analyse foreign.c <<'END'
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>
struct box { int *content; };
static int given, stored, sent, private, late, wrapped;
static void *start(void *box) { ((struct box *)box)->content = &stored; return 0; }
static void call(void (*f)(int *), int *p) { f(p); }
static void wrap(int *p) { struct box box = {p}; pthread_setspecific(0, &box); }
static char text[8];
int exported;
int main(int argc, char **argv) {
    pthread_t thread;
    struct box box = {&given}, message = {&sent}, own = {&private};
    pthread_create(&thread, 0, start, &box);
    write(1, &message, sizeof message);
    call(pthread_getspecific(0), &late), wrap(&wrapped);
    char *found = strchr(text, 'a');
    printf("%s %d", found, *own.content + exported);
}
END
for name in given stored sent late wrapped argv; do same "$(state $name)" "open foreign"; done
for name in private message exported found; do same "$(state $name)" typed; done
same "$(objects found) $(callees call)" "text ?"

# With no main, or with an undefined function, foreign code may use external symbols by name.
exposes() {
    analyse exports.c <<< "static int hidden, shown; int *p = &shown; int f(void) { return hidden; } $1"
    same "$(state shown), $(state hidden)" "open foreign, typed"
}
exposes ''
exposes 'void elsewhere(void); int main(void) { elsewhere(); }'

# The copies of this structure would double at each of 40 levels.
{
    echo '#include <stdlib.h>'
    echo 'struct tree { struct tree *left, *right; }; static struct tree *f0(void) { return malloc(16); }'
    for n in $(seq 40); do
        echo "static struct tree *f$n(void) { struct tree *t = malloc(16); *t = (struct tree){f$((n - 1))(), f$((n - 1))()}; return t; }"
    done
    echo 'int main(void) { struct tree *root = f40(); return !root; }'
} | analyse doubling.c
same "$(objects root) $(state root)" "heap:42 typed"

# chain N: a program in which each of N indirect calls gives the callee of the next.
chain() {
    echo 'typedef void *step(void); static int end; static void *f0(void) { return &end; }'
    for n in $(seq "$1"); do echo "static void *f$n(void) { return f$((n - 1)); }"; done
    echo "int main(void) { void *p$(($1 + 1)) = f$1;"
    for n in $(seq "$1" -1 0); do echo "void *p$n = ((step *)p$((n + 1)))();"; done
    echo '}'
}
chain 10 | analyse chain.c
same "$(objects p0) $(state p0)" "end typed"
chain 300 | analyse chain.c
same "$(state p0), $(state end)" "open foreign untracked, open foreign untracked"

echo 'int main(void) { return 0; }' | tee first.c > second.c
fails cordon audit --points-to first.c second.c
has "^second.c:1:5: error: 'main' is defined twice" err
has '^first.c:1:5: note: ' err

printf '#line 1 "a\\"b\\\\.c"\nvoid *malloc(unsigned long); int main(void) { int *p = malloc(4); *p = 1; }' > quoted.c
cordon audit --points-to quoted.c > graphs
has '^digraph points_to \{' graphs
has 'label="typed\\lheap a\\"b\\\\.c:1:[0-9]+\\l0: integer 4\\l"' graphs
has '^  f0 -> f1;' graphs
