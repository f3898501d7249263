// Strings are judged by the characters that a function really reads and writes.
// cordon: -w
// cordon: -w -D_FORTIFY_SOURCE=3
#include "_trials.h"

#include <fcntl.h>
#include <wchar.h>

static void copies(void) {
    TRIAL { assert(STOPS(strlen(string("abc"))) == 3); }
    TRIAL { assert(STOPS(strnlen(block("abc"), 3 + over)) == 3); }
    TRIAL { char *volatile none = over ? NULL : ""; assert(STOPS_AS("null", strlen(none)) == 0); }
    TRIAL { assert(STOPS_AS("use-after-free", strlen(stale(strdup("abc")))) == 3); }
    TRIAL { char to[9]; STOPS(strcpy(to, string("abc"))); }
    TRIAL { char to[4]; assert(STOPS(stpcpy(to, over ? "abcd" : "abc")) == to + 3); }
    TRIAL { char to[4]; STOPS(strncpy(to, "a", 4 + over)); }
    TRIAL { char to[8] = "abcd"; SAME(STOPS(strcat(to, over ? "efgh" : "efg")), "abcdefg"); }
    TRIAL { char to[8] = "abcd"; SAME(STOPS(strncat(to, "efghijk", 3 + over)), "abcdefg"); }
    TRIAL { char to[8] = "abcd"; SAME(STOPS(strncat(to, over ? "efgh" : "efg", 4)), "abcdefg"); }
    TRIAL { STOPS(strcat(string("abc"), "")); }
    TRIAL { char to[3]; assert(STOPS(memccpy(to, block("ab;,"), over ? ',' : ';', 99)) == to + 3); }
    TRIAL { SAME(STOPS(strdup(string("abc"))), "abc"); }
    TRIAL { SAME(STOPS(strndup(block("abc"), 3 + over)), "abc"); }
    TRIAL { char *copy = strndup("abcdef", 3); STOPS(copy[3 + over] = 0); }
    TRIAL { STOPS(fputs(string("abc"), tmpfile())); }
    TRIAL { assert(STOPS(open(string("/"), O_RDONLY)) >= 0); }
    TRIAL { STOPS(getenv(string("HOME"))); }
    TRIAL { char *words[] = {"a", over ? "b" : NULL}; STOPS(execv("/", words)); }
    TRIAL { STOPS(execl("/", "a", string("b"), (char *)NULL)); }
}

static void searches(void) {
    TRIAL { assert(STOPS(memchr(block("abc"), 'c' + over, 99))); }
    TRIAL { assert(STOPS(rawmemchr(block("abc"), 'c' + over))); }
    TRIAL { assert(STOPS(strchr(block("abc"), 'c' + over))); }
    TRIAL { assert(STOPS(strrchr(string("abc"), 'c'))); }
    TRIAL { assert(STOPS(strspn(block("abc"), over ? "abc" : "ab")) == 2); }
    TRIAL { assert(STOPS(strcspn(block("abc"), over ? "x" : "xc")) == 2); }
    TRIAL { assert(STOPS(strpbrk("abc", string("xc")))); }
    TRIAL { assert(STOPS(strstr(block("abc"), over ? "cd" : "bc"))); }
    TRIAL { assert(STOPS(strcmp(block("abc"), over ? "abc" : "abd")) < 0); }
    TRIAL { assert(STOPS(strcmp(strdup(over ? "abcd" : "ab"), block("abc"))) < 0); }
    TRIAL { assert(STOPS(strncmp(block("abc"), block("abcd"), 3 + over)) == 0); }
    TRIAL { assert(STOPS(strcasecmp(block("abc"), over ? "ABC" : "ABD")) < 0); }
    TRIAL { char text[] = "a=b", *found = strchr(text, '='); STOPS(found[2 + over] = 0); }
    TRIAL { char text[] = "a=b", *found = strchr(text, '=' + over); STOPS_AS("null", *found = 0); }
    TRIAL { char *rest = block("a,b,"); strsep(&rest, ","); SAME(STOPS(strsep(&rest, over ? ";" : ",")), "b"); }
    TRIAL {
        char *rest;
        strtok_r(block("a,b,"), ",", &rest);
        SAME(STOPS(strtok_r(NULL, over ? ";" : ",", &rest)), "b");
    }
    TRIAL { stale(strtok(strdup("a b"), " ")); SAME(STOPS_AS("use-after-free", strtok(NULL, " ")), "b"); }
    TRIAL { char text[] = "a b", *word = (strtok(text, " "), strtok(NULL, " ")); STOPS(word[1 + over] = 0); }
}

static void numbers(void) {
    TRIAL { assert(STOPS(atoi(block(over ? " -12" : " -12a"))) == -12); }
    TRIAL { assert(STOPS(strtol(block("12a"), NULL, over ? 16 : 10)) == 12); }
    TRIAL { assert(STOPS(strtoul(block(over ? "0x1f" : "0x1g"), NULL, 0)) == 1); }
    TRIAL { assert(STOPS(strtod(block(over ? "1.5e1" : "1.5e1e"), NULL)) == 15); }
    TRIAL { char text[] = "12", *end; strtol(text, &end, 10); STOPS(end[over] = 0); }
    TRIAL { char *ends[1]; STOPS(strtol("1", ends + over, 10)); }
}

static void wide(void) {
    TRIAL { wchar_t text[3] = {'a', 'b', over}; assert(STOPS(wcslen(text)) == 2); }
    TRIAL { wchar_t to[4]; STOPS(wmemset(to, 'a', 4 + over)); }
    TRIAL { wchar_t to[4]; STOPS(wcsncpy(to, L"a", 4 + over)); }
    TRIAL { wchar_t to[4] = L"ab"; STOPS(wcscat(to, over ? L"cd" : L"c")); assert(!wcscmp(to, L"abc")); }
    TRIAL { wchar_t text[2] = {'a', 'b'}; assert(STOPS(wcschr(text, 'b' + over)) == text + 1); }
    TRIAL { wchar_t text[2] = {'a', 'b'}; assert(STOPS(wcsncmp(text, L"abc", 2 + over)) == 0); }
    TRIAL { wchar_t text[2] = {'1', over ? '2' : ' '}; assert(STOPS(wcstol(text, NULL, 10)) == 1); }
    TRIAL { wchar_t to[9]; assert(STOPS(mbstowcs(to, block("abc"), 3 + over)) == 3); }
    TRIAL { wchar_t one; assert(STOPS(mbtowc(&one, block("a") + over, 6)) == 1); }
}

// A search costs what it reads, not the length of the text.
static void scan_large_text(void) {
    enum { SIZE = 2 << 20 };
    char *text = malloc(SIZE);
    for (int at = 0; at < SIZE; at += 4)
        memcpy(text + at, "123,", 4);
    long sum = 0;
    for (char *at = text; at < text + SIZE; at = strchr(at, ',') + 1)
        sum += strtol(at, NULL, 10) + (strstr(at, "3,") - at) + strcspn(at, ",") + (strcmp(at, text + 1) < 0);
    assert(sum == 129l * SIZE / 4);
}

int main(void) {
    copies();
    searches();
    numbers();
    wide();
    scan_large_text();
    return failures;
}
