// Inlining, forwarding of loads and splitting of locals leave a correct program's behaviour alone.
// cordon: -w
// cordon: -w -fno-strict-aliasing -fcordon-recover
// stdout: done
#include <assert.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/queue.h>

#define APART __attribute__((noinline))
static char one[] = "1", two[] = "2";

static char *counted(char *p) { static int calls; return p + calls++; }
static const char *own_name(const char *unused) { return __func__; }
static int first_digit(const char *p) {
    for (;; p++)
        switch (*p) {
        case 0: goto none;
        case '0' ... '9': return *p - '0';
        }
none:
    return -1;
}
static inline void copy_bytes(void *to, const void *from, size_t size) {
#ifdef __x86_64__
    __asm__ volatile("rep movsb" : "+D"(to), "+S"(from), "+c"(size) : : "memory");
#else
    memcpy(to, from, size);
#endif
}
static inline int is_even(const char *p, long n) {
#ifdef __x86_64__
    char even;
    __asm__("shr %1; setnc %0" : "=q"(even), "+r"(n));
    return even;
#else
    return n % 2 == 0;
#endif
}
struct span { const char *const start; const int length; unsigned flag : 1, : 3; _Bool set : 1; volatile int seen; int none[0]; };
static struct span shorter(struct span s, const char *unused) { return (struct span){s.start + 1, s.length - 1, s.flag}; }

static void inlining(void) {
    char text[4] = "";
    assert(counted(one) == one && counted(one) == one + 1);
    assert(!strcmp(own_name(one), "own_name"));
    assert(first_digit("a7") == 7 && first_digit("a") == -1);
    copy_bytes(text, "abc", 4);
    assert(!strcmp(text, "abc") && is_even(one, 4) && !is_even(one, 5));
}

APART static void splitting(const struct span *from, void *to) {
    struct span a = *from, b = a;
    memcpy(to, &(struct span){b.start, b.length, b.flag, b.set}, sizeof b);
    assert(shorter(b, one).length == 1 && *shorter(a, one).start == 'b' && b.set);
}

typedef uintptr_t __attribute__((may_alias)) any_word;
struct box { long tag; char *p; };
APART static char *by_bytes(struct box *box, char *bytes) { box->p = one; *bytes ^= 1; return box->p; }
APART static char *by_may_alias(struct box *box, any_word *word) { box->p = one; *word = (uintptr_t)two; return box->p; }
APART static char *by_void(struct box *box, void **slot) { box->p = one; *slot = two; return box->p; }
#ifndef __clang__
__attribute__((optimize("no-strict-aliasing")))
APART static char *by_request(struct box *box, uintptr_t *word) { box->p = one; *word = (uintptr_t)two; return box->p; }
#endif

struct item { int value; TAILQ_ENTRY(item) link; };
TAILQ_HEAD(items, item);

static void aliasing(void) {
    struct box box;
    assert(by_bytes(&box, (char *)&box.p) != one);
    assert(by_may_alias(&box, (any_word *)&box.p) == two);
    assert(by_void(&box, (void **)&box.p) == two);
#ifndef __clang__
    assert(by_request(&box, (uintptr_t *)&box.p) == two);
#endif
    struct items all = TAILQ_HEAD_INITIALIZER(all);
    struct item a = {1}, b = {2};
    TAILQ_INSERT_TAIL(&all, &a, link);
    TAILQ_INSERT_TAIL(&all, &b, link);
    TAILQ_REMOVE(&all, &a, link);
    assert(TAILQ_FIRST(&all) == &b);
}

APART static char chosen(uintptr_t bytes, uintptr_t divisor) { return *(divisor ? (char *)(bytes / divisor) : one); }

APART static char set_by_assembly(char *p, int jump) {
#if defined __x86_64__ && (__GNUC__ >= 11 || defined __clang__)
    __asm__ goto("mov %1,%0; test %2,%2; jnz %l[out]" : "=&r"(p) : "r"(two), "r"(jump) : : out);
    return p[0];
out:
    return p[0] + p[1];
#else
    return '2';
#endif
}

int main(void) {
    struct span span = {"ab", 2, 1, 1}, copy;
    inlining();
    splitting(&span, &copy);
    aliasing();
    assert(chosen(0, 0) == '1');
    assert(set_by_assembly(one, 0) == '2' && set_by_assembly(one, 1) == '2');
    puts("done");
}
