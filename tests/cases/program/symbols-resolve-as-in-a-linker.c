// cordon: -fcordon=pools -fcommon
// with: _second.c
// with-cc: _foreign.c
// stdout: first second
// stdout: statics 1 2
// stdout: weak 20 30 3 absent 6
// stdout: common 5 5 9
// stdout: inline 8 8 1
// stdout: alias 11 11 12
// stdout: assembly 77 78
// stdout: section 3
// stdout: thread 13 14
#include <stdio.h>

static int own = 1;
static int get_own(void) { return own; }
int other_own(void);

__attribute__((weak)) int replaced_here(void) { return 2; }
__attribute__((weak)) int replaced_by_foreign(void) { return 3; }
__attribute__((weak)) int kept(void) { return 3; }
__attribute__((weak)) int absent(void);
static int referred(void) __attribute__((weakref("six")));

int shared, with_foreign, grows[1];
void set_shared(void), set_from_foreign(void);

inline int twice(int n) { return 2 * n; }
int (*twice_there(void))(int);

int eleven(void) { return 11; }
int also_eleven(void) __attribute__((alias("eleven")));
int call_alias(void), chosen(void);

extern int from_assembly;
int read_named_static(void);

__attribute__((section("entries"), used)) static const int entry = 1;
int sum_entries(void);

extern _Thread_local int per_thread[], foreign_per_thread;

__attribute__((constructor)) static void start(void) { printf("first "); }

int main(void) {
    printf("statics %d %d\n", get_own(), other_own());
    printf("weak %d %d %d %s %d\n", replaced_here(), replaced_by_foreign(), kept(), absent ? "present" : "absent",
           referred());
    set_shared();
    set_from_foreign();
    printf("common %d %d %d\n", shared, grows[0], with_foreign);
    printf("inline %d %d %d\n", twice(4), twice_there()(4), twice_there() == twice);
    printf("alias %d %d %d\n", also_eleven(), call_alias(), chosen());
    printf("assembly %d %d\n", from_assembly, read_named_static());
    printf("section %d\n", sum_entries());
    printf("thread %d %d\n", per_thread[1], foreign_per_thread);
}
