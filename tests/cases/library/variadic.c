// va_arg against what the caller passed.
// cordon: -w
#include "_trials.h"

#include <setjmp.h>
#include <stdarg.h>

struct pair { double x; long y; };
struct large { long words[5]; };

static long take(const char *kind, const char *classes, va_list list) {
    long sum = 0;
    for (; *classes; classes++)
        switch (*classes) {
        case 'i': sum += STOPS_AS(kind, va_arg(list, int)); break;
        case 'l': sum += STOPS_AS(kind, va_arg(list, long)); break;
        case 'd': sum += STOPS_AS(kind, va_arg(list, double)); break;
        case 'e': sum += STOPS_AS(kind, va_arg(list, long double)); break;
        case 'p': sum += STOPS_AS(kind, va_arg(list, char *)) != NULL; break;
        case 's': sum += STOPS_AS(kind, va_arg(list, struct pair)).y; break;
        case 'L': sum += STOPS_AS(kind, va_arg(list, struct large)).words[4]; break;
        }
    return sum;
}

static long sum(const char *kind, const char *classes, ...) {
    va_list list;
    va_start(list, classes);
    long total = take(kind, classes, list);
    va_end(list);
    va_start(list, classes);
    assert(take(kind, classes, list) == total);
    va_end(list);
    return total;
}

static long nested(int depth, ...) {
    va_list list;
    va_start(list, depth);
    long total = depth ? nested(depth - 1, 1.0, 2) : 0;
    total += take("out-of-bounds", over && depth == 5 ? "dii" : "di", list);
    va_end(list);
    return total;
}

static char read_stray(long index, ...) {
    va_list list;
    va_start(list, index);
    char *base = va_arg(list, char *);
    va_end(list);
    return STOPS(base[index]);
}

static jmp_buf escape;

static void leave(int unused, ...) {
    va_list list;
    va_start(list, unused);
    longjmp(escape, 1);
}

int main(void) {
    const char *past = "out-of-bounds", *class = "format";
    struct pair pair = {1, 2};
    struct large large = {{0, 0, 0, 0, 3}};
    TRIAL { assert(sum(past, over ? "i" : "") == 0); }
    TRIAL { assert(sum(past, over ? "iiiiiiii" : "iiiiiii", 1, 1, 1, 1, 1, 1, 1) == 7); }
    TRIAL { assert(sum(past, over ? "ddddddddded" : "ddddddddde", 1., 1., 1., 1., 1., 1., 1., 1., 1., 1.l) == 10); }
    TRIAL { assert(sum(past, over ? "sLiLsi" : "sLiLs", pair, large, 1, large, pair) == 11); }
    TRIAL { assert(sum(class, over ? "id" : "di", 1., 2) == 3); }
    TRIAL { assert(sum(class, over ? "p" : "i", 5) == 5); }
    TRIAL { assert(sum(class, over ? "L" : "s", pair) == 2); }
    TRIAL { long (*volatile function)(const char *, const char *, ...) = sum; function(past, over ? "ii" : "i", 1); }
    TRIAL { assert(nested(10, 1.0, 2) == 33); }
    TRIAL { assert(read_stray(1002 + over, block("abc") - 1000) == 'c'); }
    for (volatile int round = 0; round < 100; round++)
        if (!setjmp(escape))
            leave(0, 1.0);
    TRIAL { assert(sum(past, over ? "ppii" : "ppi", "a", 0, 2l) == 3); }
    assert(((long (*)(const char *, ...))sum)(class, "di", 1., 2) == 3);
    assert(nested(100, 1.0, 2) == 303);
    return failures;
}
