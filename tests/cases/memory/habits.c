// Things that working programs do, and that must not be stopped.
// cordon: -w
// cordon: -w -Os -fPIC -fcordon-recover
// with-cc: _foreign.c
// stdout: done
#define _GNU_SOURCE
#include <assert.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <ucontext.h>

#define APART __attribute__((noinline))
static void *volatile kept;

extern int foreign_table[4], *foreign_end;
int follows_foreign[4] = {1};
void foreign_keep(int *pointer);
int foreign_read(void);
int foreign_call(int (*function)(int *));
static int first_of(int *p) { return *p; }

static void foreign_code(void) {
    int x = 5;
    foreign_keep(&x);
    assert(foreign_read() == 5 && foreign_call(first_of) == 9);
    kept = foreign_table + 4;
    assert(((int *)kept)[-1] == 4 && foreign_end[-1] == 4);
}

APART static int duff(const char *from, int count) {
    int total = 0, rounds = (count + 1) / 2;
    switch (count % 2) {
    case 0:
        do {
            const char *p;
            p = from++, total += *p;
        case 1:
            p = from++, total += *p;
        } while (--rounds);
    }
    return total;
}

APART static int jumps_within_scope(void) {
    int passes = 0, *first = NULL;
again:;
    int x;
    if (!passes++) {
        first = &x, x = 3, kept = first;
        goto again;
    }
    return *first;
}

APART static int threaded(const char *program) {
    static void *const steps[] = {&&add, &&stop};
    int total = 0, *p = &total;
    goto *steps[*program++];
add: {
    int one = 1;
    kept = &one;
    *p += *(int *)kept;
    goto *steps[*program++];
}
stop:
    return total;
}

static void control(void) {
    assert(duff("\1\2\3", 3) == 6 && duff("\1\2", 2) == 3);
    assert(jumps_within_scope() == 3 && threaded("\0\0\1") == 2);
}

static ucontext_t outside, inside;
static void counts(void) {
    for (int i = 0;; i++) {
        kept = &i;
        swapcontext(&inside, &outside);
    }
}
static sigjmp_buf escape;
static void on_signal(int number) { char note[4]; kept = note; siglongjmp(escape, 1); }

static void other_stacks(void) {
    getcontext(&inside);
    inside.uc_stack = (stack_t){.ss_sp = malloc(65536), .ss_size = 65536};
    makecontext(&inside, counts, 0);
    for (int i = 0; i < 3; i++) {
        swapcontext(&outside, &inside);
        assert(*(int *)kept == i);
    }
    char text[4] = "abc", *p = text;
    signal(SIGUSR1, on_signal);
    if (!sigsetjmp(escape, 1))
        raise(SIGUSR1);
    assert(p[2] == 'c');
}

struct link { struct link *next; };
struct entry { char key[4]; int value; struct link link; char rest[4]; };
struct relative { ptrdiff_t distance; };

static void addresses(void) {
    struct entry entry = {"abc", 7}, *whole = (void *)((char *)&entry.link - offsetof(struct entry, link));
    assert(whole->value == 7 && ((struct entry *)entry.key)->value == 7);
    assert((size_t)&((struct entry *)0)->key[2] == 2);
    memset(&entry.key, 0, sizeof entry);

    struct link *head = NULL, *before = (struct link *)&head;
    before->next = &entry.link;
    assert(head == &entry.link);

    _Alignas(64) char aligned[3];
    kept = aligned;
    assert((uintptr_t)kept % 64 == 0);

    char printed[32], *back;
    sprintf(printed, "%p", (void *)aligned);
    sscanf(printed, "%p", &back);
    back[2] = 1;

    char *text = strdup("abc");
    for (char *p = text + 2; p >= text; p--)
        *p = 'x';
    union { char *pointer; uintptr_t word; } tagged = {text};
    tagged.word |= 1;
    assert(tagged.pointer[-1] == 'x');
    uintptr_t high = (uintptr_t)text | 1ul << 60;
    assert(*((char *)high - (1ul << 60)) == 'x');
}

static int sum(int count, ...) {
    va_list list;
    int total = 0;
    va_start(list, count);
    while (count--)
        total += va_arg(list, int);
    va_end(list);
    return total;
}
static _Bool is_set(void *p) { return p; }
static char narrow(short s) { return s; }
typedef union { int *number; char *text; } either __attribute__((transparent_union));
static int of_either(either e) { return *e.number; }

static void calls(void) {
    int one = 1;
    assert(((int (*)())(kept = sum))(2, 3, 4) == 7);
    assert(((_Bool (*)(int *, int, double))(kept = is_set))(&one, 0, 0));
    assert(((char (*)(unsigned))(kept = narrow))(3) == 3);
    assert(((int (*)(int *))(kept = of_either))(&one) == 1);
    int (*through_union)(either) = kept = first_of;
    assert(through_union(&one) == 1);
    ((void (*)(intptr_t))(kept = is_set))(0);
}

int main(void) {
    foreign_code();
    control();
    other_stacks();
    addresses();
    calls();
    puts("done");
}
