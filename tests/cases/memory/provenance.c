// A pointer keeps its object by every route, even while another object lives at its address.
// cordon: -w
// with: _elsewhere.c
#include "_trials.h"

#include <obstack.h>
#include <stdarg.h>
#include <stdatomic.h>

struct view { char *base; long first; };
char *same_pointer(char *pointer);
struct view same_view(struct view view);

// `base` lies in a live block but belongs to another, which begins at base[first].
static struct view stray(void) {
    char *own = calloc(8, 1), *other = calloc(8, 1);
    long first = (intptr_t)own - (intptr_t)other;
    return (struct view){own - first, first};
}
#define USE(view) (sink = (view).base[over ? 0 : (view).first])

TRIAL(struct_through_another_file) { struct view v = same_view(stray()); USE(v); } // stops out-of-bounds
TRIAL(pointer_through_another_file) { struct view v = stray(); v.base = same_pointer(v.base); USE(v); } // stops out-of-bounds
TRIAL(struct_through_function_pointer) {
    struct view (*volatile pass)(struct view) = same_view, v = pass(stray());
    USE(v); // stops out-of-bounds
}

APART static void kept_parameters(struct view v, char *base, int over) {
    kept = &v, kept = &base;
    sink = v.base[v.first];
    sink = base[over ? 0 : v.first]; // stops out-of-bounds
}
TRIAL(parameters_whose_addresses_are_kept) { struct view v = stray(); kept_parameters(v, v.base, over); }

APART static void variadic(int over, ...) {
    va_list list;
    va_start(list, over);
    char *before = va_arg(list, char *);
    struct view v = va_arg(list, struct view);
    char *after = va_arg(list, char *);
    va_end(list);
    sink = before[v.first] + after[v.first];
    USE(v); // stops out-of-bounds
}
TRIAL(struct_through_ellipsis) { struct view v = stray(); variadic(over, v.base, v, v.base); }

static char old_style(base, index) char *base; long index; { return base[index]; } // stops out-of-bounds
TRIAL(old_style_parameter) { struct view v = stray(); sink = old_style(v.base, over ? 0 : v.first); }

TRIAL(union_and_array_copies) {
    union { struct view views[3]; long words[6]; } a = {{[2] = stray()}}, b;
    b = a;
    USE(b.views[2]); // stops out-of-bounds
}
TRIAL(packed_member) {
    struct __attribute__((packed)) { char tag; char *base; long first; } *a = malloc(17), b;
    struct view v = stray();
    a->base = v.base, a->first = v.first;
    kept = a, kept = &b;
    b = *a;
    USE(b); // stops out-of-bounds
}
TRIAL(atomic_operations) {
    static _Atomic(char *) a, b;
    struct view v = stray();
    char *expected = NULL;
    a = v.base;
    assert(atomic_compare_exchange_strong(&b, &expected, atomic_exchange(&a, NULL)));
    v.base = atomic_load(&b);
    USE(v); // stops out-of-bounds
}
TRIAL(atomic_step) {
    static char *_Atomic cursor;
    struct view v = stray();
    cursor = v.base + v.first;
    atomic_fetch_sub(&cursor, v.first);
    v.base = cursor;
    USE(v); // stops out-of-bounds
}
TRIAL(atomic_step_gives_its_object) {
    static long *cursor;
    long *first = cursor = calloc(2, 8), *second = __atomic_add_fetch(&cursor, 8, __ATOMIC_RELAXED);
    assert(second == first + 1 && __atomic_fetch_sub(&cursor, 8, __ATOMIC_SEQ_CST) == second && cursor == first);
    static long *_Atomic typed;
    typed = first;
    assert(typed++ == first && typed == second);
    sink = second[over]; // stops out-of-bounds
}
TRIAL(choice_and_statement_expression) {
    struct view v = stray();
    v.base = ({ char *none = NULL; none ?: sink == 99 ? none : v.base; });
    USE(v); // stops out-of-bounds
}
TRIAL(barrier) { struct view v = stray(); char *p = v.base; __asm__("" : "+r"(p)); v.base = p; USE(v); } // stops out-of-bounds

static int numbers[4], neighbours[4];
static int *const from_one = numbers - 1;
static struct { int *tables[2]; } nested = {{neighbours, numbers - 6}};
static _Thread_local int *own_from_one = numbers - 1;
static const char *letters = "abc" - 'a';
TRIAL(constant_initialiser) { sink = from_one[1 - over]; } // stops out-of-bounds
TRIAL(nested_initialiser) { sink = nested.tables[1][over ? 0 : 6]; } // stops out-of-bounds
TRIAL(thread_local_initialiser) { sink = own_from_one[1 - over]; } // stops out-of-bounds
static _Thread_local struct view own_view;
APART static struct view copy_of(struct view *view) { return *view; }
TRIAL(thread_local_by_name_and_by_address) {
    struct view v = stray();
    own_view.base = v.base, own_view.first = v.first;
    kept = &own_view;
    v = copy_of(kept);
    USE(v); // stops out-of-bounds
}
TRIAL(initialiser_from_literal) { sink = letters['d' + over]; } // stops out-of-bounds
TRIAL(static_local_initialiser) { static int a[2], *p = a + 9; sink = p[-8 + over]; } // stops out-of-bounds
TRIAL(end_of_global) { kept = numbers + 4; sink = ((int *)kept)[over - 1]; } // stops out-of-bounds
TRIAL(end_of_literal) { kept = "ab" + 3; sink = ((char *)kept)[over - 1]; } // stops out-of-bounds
TRIAL(end_of_local) { char a[16] = ""; kept = a + 16; sink = ((char *)kept)[over - 1]; } // stops out-of-bounds

TRIAL(through_an_integer) { char a[5]; uintptr_t word = (uintptr_t)a; ((char *)word)[4 + over] = 0; } // stops out-of-bounds
TRIAL(through_a_distance_from_null) {
    char a[5], *p = (char *)0 + (a - (char *)0);
    p[4 + over] = 0; // stops out-of-bounds
}
#define obstack_chunk_alloc malloc
#define obstack_chunk_free free
TRIAL(obstack_aligns_from_null) {
    struct obstack stack;
    obstack_init(&stack);
    obstack_alloc(&stack, 3);
    char *p = obstack_copy0(&stack, "abc", 3);
    p[over ? 5000 : 1] = 0; // stops out-of-bounds
}
TRIAL(member_of_constant_null) { if (over) sink = ((struct view *)0)->first; } // stops null
TRIAL(element_of_constant_null) { if (over) sink = ((int *)0)[sink + 100000]; } // stops null
TRIAL(rebased_pointer_has_the_new_bounds) {
    char *old = malloc(8), *p = old + 4, *new = realloc(old, 4000);
    p += new - old;
    p[0] = 1;
    p[3995 + over] = 1; // stops out-of-bounds
}
TRIAL(shrunk_in_place) {
    char *p = malloc(30), *q;
    p[29] = 1;
    q = realloc(p, 29);
    q[28 + over] = 1; // stops out-of-bounds
}

TRIAL(unset_local) { int *p; if (!over) p = numbers; sink = *p; } // stops null
TRIAL(unset_member) { struct { char text[100]; int *p; } s; if (!over) s.p = numbers; sink = *s.p; } // stops null
TRIAL(unset_element) { int *a[3 + over]; a[2] = numbers; sink = *a[2 + over]; } // stops null
TRIAL(unset_in_second_pass) {
    for (int i = 0; i <= over; i++) {
        int *p;
        if (i == 0) p = numbers;
        sink = *p; // stops null
    }
}
TRIAL(unset_by_jump) {
    if (over) goto use;
    int *p = numbers;
use:
    sink = *p; // stops null
}
TRIAL(unset_by_case) {
    switch (over) {
    case 0:;
        int *p = numbers;
    case 1:
        sink = *p; // stops null
    }
}
static char *forgets_to_return(int forget) { if (!forget) return "a"; }
TRIAL(unset_result) { sink = *forgets_to_return(over); } // stops null
TRIAL(unset_function) { void (*f)(void); if (!over) f = (void (*)(void))getpid; f(); } // stops null
