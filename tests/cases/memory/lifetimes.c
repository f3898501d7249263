// Locals of every kind end on every way out of their scopes, and no sooner.
// cordon: -w
// cordon: -w -fexceptions -fPIC -g
#include "_trials.h"

#include <alloca.h>
#include <pthread.h>
#include <setjmp.h>

static int lasting;
struct name { char text[8]; };

TRIAL(previous_pass_of_loop) {
    int *previous = &lasting;
    for (int i = 0; i <= over; i++) {
        int x = i;
        sink = *previous; // stops use-after-free
        previous = &x;
    }
}
TRIAL(loop_counter) { int *p = &lasting; for (int i = 0; i < over; i++) p = &i; sink = *p; } // stops use-after-free
TRIAL(compound_literal) { int *p = (int[]){1}; if (over) { p = (int[]){2}; } sink = *p; } // stops use-after-free
TRIAL(variable_length) { int *p = &lasting; if (over) { int a[over]; p = a; } *p = 1; } // stops use-after-free
TRIAL(variable_length_left_backwards) {
    int *p = &lasting, passes = 0;
again:
    *p = 1; // stops use-after-free
    int a[passes + 1];
    p = a;
    if (passes++ < over) goto again;
}
TRIAL(by_break) { int *p = &lasting; while (over) { int x; p = &x; break; } *p = 1; } // stops use-after-free
TRIAL(by_continue) { int *p = &lasting; for (int i = 0; i < over; i++, *p = 1) { int x; p = &x; continue; } } // stops use-after-free
TRIAL(by_goto) { int *p = &lasting; if (over) { int x; p = &x; goto out; } out: *p = 1; } // stops use-after-free
TRIAL(by_computed_goto) {
    int *p = &lasting;
    void *volatile target = &&out;
    if (over) { int x; p = &x; goto *target; }
out:
    *p = 1; // stops use-after-free
}
TRIAL(body_of_switch) {
    int **p = NULL;
    switch (over) {
        int *x;
    default:
        p = &x;
        *p = &lasting;
    }
    if (over) sink = **p; // stops use-after-free
}
TRIAL(declared_in_a_case) {
    char **p = NULL;
    switch (over) {
    case 0: return;
    case 1:; char *words[2] = {"a", "b"}; p = words; break;
    }
    kept = p[1]; // stops use-after-free
}
TRIAL(statement_expression) { int *p = over ? ({ int x = 1; &x; }) : &lasting; sink = *p; } // stops use-after-free

APART static int **same(int **p) { kept = p; return kept; }
TRIAL(pointer_read_before_and_after) {
    int **p, *first;
    { int *x = &lasting; p = same(&x); first = *p; }
    if (over) first = *p; // stops use-after-free
    sink = *first;
}

static int *own_parameter(int x, int *other) { return x ? &x : other; }
TRIAL(parameter) { sink = *own_parameter(over, &lasting); } // stops use-after-free
APART static char *scratch(int size) { return size ? alloca(size) : (char *)&lasting; }
TRIAL(returned_alloca) { *scratch(over) = 1; } // stops use-after-free
TRIAL(alloca_outlasts_its_block) { char *p; { p = alloca(3); } p[2 + over] = 0; } // stops out-of-bounds
APART static void hand_out(int **out) { int x = 1; *out = &x; }
TRIAL(out_parameter) { int *p = &lasting; if (over) hand_out(&p); sink = *p; } // stops use-after-free
APART static char *pass_on(char *p) { return strchr(p, 'b'); }
APART static char *found_in_local(void) { char text[] = "abc"; return pass_on(text); }
TRIAL(returned_through_callees) { sink = *(over ? found_in_local() : "b"); } // stops use-after-free
struct holder { int *p; };
static struct holder held_local(void) { int x = 1; return (struct holder){&x}; }
TRIAL(returned_in_struct) { if (over) sink = *held_local().p; } // stops use-after-free
APART static struct name named(void) { return (struct name){"cordon"}; }
TRIAL(member_of_result) { assert(strlen(named().text) == 6); sink = named().text[7 + over]; } // stops out-of-bounds

static void release(char **p) { free(*p); }
TRIAL(cleanup) {
    char *alias;
    { __attribute__((cleanup(release))) char *p = malloc(1); alias = p; *alias = 1; }
    if (over) *alias = 2; // stops use-after-free
}
static void note(int *x) { kept = x; lasting = *x; }
static void *exits(void *unused) { __attribute__((cleanup(note))) int x = 7; kept = &x; if (unused) pthread_exit(NULL); return NULL; }
TRIAL(cleanup_as_thread_exits) {
    pthread_t thread;
#ifdef __EXCEPTIONS
    pthread_create(&thread, NULL, exits, &thread);
#else
    pthread_create(&thread, NULL, exits, NULL);
#endif
    pthread_join(thread, NULL);
    assert(lasting == 7);
    if (over) sink = *(int *)kept; // stops use-after-free
}

static jmp_buf back;
APART static void jump(void) { longjmp(back, 1); }
TRIAL(left_by_longjmp) {
    int outer = 1, *volatile p = &outer;
    if (!setjmp(back)) { int inner; if (over) p = &inner; jump(); }
    *p = 2; // stops use-after-free
}
TRIAL(freed_before_longjmp) {
    char *p = malloc(4);
    p[0] = 1;
    if (!setjmp(back)) { if (over) free(p); jump(); }
    p[0] = 2; // stops use-after-free
}

static void drop(char *p) { free(p); }
APART static void drop_indirectly(char *p, int really) { if (really) drop(p); }
TRIAL(freed_by_callee) { char *p = malloc(4); p[1] = 1; drop_indirectly(p, over); p[1] = 2; } // stops use-after-free
TRIAL(freed_in_loop) {
    int *p = calloc(1, 4);
    for (int i = 0; i <= over; i++) {
        ++*p; // stops use-after-free
        free(p);
    }
}
static int frees(const void *a, const void *b) { free(kept); kept = NULL; return 0; }
TRIAL(freed_by_callback) {
    char *p = malloc(1), items[2];
    kept = over ? p : NULL;
    *p = 1;
    qsort(items, 2, 1, frees);
    *p = 2; // stops use-after-free
}
struct node { struct node *next; };
TRIAL(link_read_after_free) {
    struct node *node = calloc(1, sizeof *node), *next = node->next;
    free(node);
    if (over) next = node->next; // stops use-after-free
}
TRIAL(stray_pointer_to_ended_local) {
    char *p = (char *)&lasting - 100;
    if (over) { char a[4]; kept = a - 100; p = kept; }
    p[100] = 1; // stops use-after-free
}
TRIAL(alloca_is_not_freed) { char *p = alloca(3); free(over ? p : NULL); } // stops invalid-free
TRIAL(unused_read) { char *p = malloc(1); free(p); if (over) { char c = *p; } } // stops use-after-free
