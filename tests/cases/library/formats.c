// The printf and scanf families, against their arguments' classes and objects.
// cordon: -w
// cordon: -w -D_FORTIFY_SOURCE=3
#include "_trials.h"

#include <stdarg.h>
#include <wchar.h>

#define MISMATCH(...) STOPS_AS("format", __VA_ARGS__)

static char line[64];

static int print(const char *kind, const char *format, ...) {
    va_list list, copy;
    va_start(list, format);
    va_copy(copy, list);
    int length = STOPS_AS(kind, vsnprintf(NULL, 0, format, copy));
    va_end(copy);
    vsprintf(line, format, list);
    va_end(list);
    return length;
}

static int scan(const char *kind, const char *text, const char *format, ...) {
    va_list list;
    va_start(list, format);
    int count = STOPS_AS(kind, vsscanf(text, format, list));
    va_end(list);
    return count;
}

static void printing(void) {
    TRIAL { MISMATCH(sprintf(line, over ? "%d %d" : "%d", 1)); }
    TRIAL { if (over) MISMATCH(printf("%s\n", 1)); }
    TRIAL { MISMATCH(sprintf(line, over ? "%f" : "%d", 1)); }
    TRIAL { MISMATCH(sprintf(line, over ? "%d" : "%g", 1.5)); SAME(line, "1.5"); }
    TRIAL { MISMATCH(sprintf(line, over ? "%Lg" : "%g", 1.5)); }
    TRIAL { MISMATCH(sprintf(line, over ? "%s" : "%ld", 12345l)); }
    TRIAL { MISMATCH(sprintf(line, over ? "%1$s %2$d" : "%2$s %1$d", 1, "a")); SAME(line, "a 1"); }
    TRIAL { MISMATCH(sprintf(line, over ? "%*d" : "%d", 1)); }
    TRIAL { STOPS(sprintf(line, "%d %s", 1, string("ab"))); SAME(line, "1 ab"); }
    TRIAL { STOPS(sprintf(line, "%.*s", over ? -1 : 2, block("ab"))); }
    TRIAL { STOPS(sprintf(line, "%2$.*1$s", 2 + over, block("ab"))); }
    TRIAL { wchar_t text[2] = {'a', over}; STOPS(sprintf(line, "%ls", text)); }
    TRIAL { char *text = stale(strdup("a")); STOPS_AS("use-after-free", fprintf(tmpfile(), "%s", text)); }
    TRIAL { STOPS(fprintf(tmpfile(), string("abc"))); }
    TRIAL { short count; STOPS(sprintf(line, over ? "ab%n" : "ab%hn", &count)); assert(count == 2); }
    TRIAL { char to[4]; assert(STOPS(sprintf(to, "%d", 999 + over)) == 3); }
    TRIAL { char *to = malloc(3001); STOPS(sprintf(to, "%*d", 3000 + over, 7)); assert(to[2999] == '7'); }
    TRIAL { wchar_t to[9]; MISMATCH(swprintf(to, 9, over ? L"%ls" : L"%d", 1)); }
    TRIAL { char *made; asprintf(&made, "%d", 12); STOPS(made[2 + over] = 0); }
    TRIAL { print("format", over ? "%d %s" : "%d", 1); }
    TRIAL {
        print("out-of-bounds", "%d %g %d %d %d %d %Lg %s", 1, 2., 3, 4, 5, 6, 7.l, string("a"));
        SAME(line, "1 2 3 4 5 6 7 a");
    }
}

static void scanning(void) {
    TRIAL { int value; assert(STOPS(sscanf("12", over ? "%ld" : "%d", &value)) == 1 && value == 12); }
    TRIAL { float value; STOPS(sscanf("1.5", over ? "%lf" : "%f", &value)); assert(value == 1.5); }
    TRIAL { int value; MISMATCH(sscanf("1 2", over ? "%d %d" : "%d %*d", &value)); }
    TRIAL { int value = 3; if (over) MISMATCH(sscanf("1", "%d", value)); }
    TRIAL { int all[1]; assert(STOPS(sscanf(over ? "1 2" : "1 x", "%d %d", all, all + 1)) == 1); }
    TRIAL { char to[4]; STOPS(fscanf(file_of(over ? "abcd e" : "abc de"), "%s", to)); SAME(to, "abc"); }
    TRIAL { char to[4]; STOPS(sscanf("abcdef", over ? "%4s" : "%3s", to)); SAME(to, "abc"); }
    TRIAL { char to[4]; STOPS(sscanf("a]%d,", over ? "%[]a%d]" : "%[]a%]", to)); SAME(to, "a]%"); }
    TRIAL { char to[2]; STOPS(sscanf("abc", over ? "%3c" : "%2c", to)); assert(to[1] == 'b'); }
    TRIAL { wchar_t to[3]; STOPS(swscanf(over ? L"abc" : L"ab", L"%ls", to)); assert(!wcscmp(to, L"ab")); }
    TRIAL { int value; STOPS(sscanf(string("12"), "%d", &value)); }
    TRIAL { char *made; sscanf("ab", "%ms", &made); STOPS(made[2 + over] = 0); }
    TRIAL {
        char to[3];
        int n;
        assert(scan("out-of-bounds", over ? "1 abc" : "1 ab", "%2$d %1$s", to, &n) == 2);
        SAME(to, "ab");
    }
}

// What ISO C forbids, and glibc's users do.
static void habits(void) {
    char *volatile none = NULL, *gone = malloc(1);
    free(gone);
    snprintf(line, sizeof line, "%p %lx %d", gone, line, sizeof line, "spare");
    snprintf(line, sizeof line, "[%s]%.0s", none, gone);
    SAME(line, "[(null)]");
    sprintf(line, "%s more", line);
    SAME(line, "[(null)] more");
}

int main(void) {
    printing();
    scanning();
    habits();
    return failures;
}
