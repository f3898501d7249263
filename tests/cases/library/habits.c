// Correct uses of the library that a careless model would stop.
// cordon: -w -pthread -lm
// cordon: -w -pthread -lm -D_FORTIFY_SOURCE=2 -D_FILE_OFFSET_BITS=64
// with-cc: _foreign-logger.c
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <assert.h>
#include <dlfcn.h>
#include <errno.h>
#include <getopt.h>
#include <glob.h>
#include <iconv.h>
#include <libgen.h>
#include <locale.h>
#include <math.h>
#include <pthread.h>
#include <pwd.h>
#include <regex.h>
#include <search.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#include <wchar.h>

#define SAME(a, b) assert(strcmp(a, b) == 0)

void foreign_log(void (*sink)(const char *, va_list), const char *format, ...);
void foreign_call(void (*variadic)(const char *, ...));

static char line[64];
static jmp_buf escape;

struct record { char name[4]; int first, second; };

static void clear(char *start, size_t size) { memset(start, 0, size); }

static void members(void) {
    struct record record;
    char *start = record.name;
    memset(start, 1, sizeof record);
    clear(record.name, sizeof record);
    memset(&record.name, 2, sizeof record);
    memset(&record.first, 0, 2 * sizeof(int));
    memcpy(record.name + 4, "", 0);
    assert(record.second == 0);
}

static void sink(const char *format, va_list list) { vsnprintf(line, sizeof line, format, list); }

static void note(const char *format, ...) {
    va_list list;
    va_start(list, format);
    if (!format)
        longjmp(escape, 1);
    sink(format, list);
    va_end(list);
}

static void foreign_lists(void) {
    if (!setjmp(escape))
        note(NULL, 1.0);
    foreign_log(sink, "%d %s", 1, "a");
    SAME(line, "1 a");
    note("%g", 1.0);
    foreign_call(note);
    SAME(line, "2 b");
}

static void *work(void *count) { return ++*(int *)count, count; }
static void on_signal(int number) { note("%d", number); }

static void kept_pointers(void) {
    int count = 0;
    pthread_t thread;
    void *result, *tree = NULL;
    pthread_create(&thread, NULL, work, &count);
    pthread_join(thread, &result);
    assert(*(int *)result == 1);
    char key[] = "key", buffer[BUFSIZ], *text;
    SAME(*(char **)tsearch(key, &tree, (int (*)(const void *, const void *))strcmp), "key");
    size_t size;
    FILE *stream = open_memstream(&text, &size);
    fputs("abc", stream);
    fclose(stream);
    assert(size == 3 && text[3] == 0);
    struct passwd entry, *found;
    if (!getpwuid_r(0, &entry, buffer, sizeof buffer, &found) && found)
        assert(strlen(found->pw_name) > 0);
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = on_signal}, NULL);
    raise(SIGUSR1);
    assert(atoi(line) == SIGUSR1);
}

static void parsers(void) {
    char path[] = "/a/b", *words[] = {"name", "-x", "7", NULL}, address[INET_ADDRSTRLEN];
    SAME(basename(path), "b");
    SAME(dirname(basename(path)), ".");
    assert(getopt_long(3, words, "x:", NULL, NULL) == 'x' && atoi(optarg) == 7);
    regex_t regex;
    regmatch_t match;
    assert(!regcomp(&regex, "b+", REG_EXTENDED) && !regexec(&regex, "abb", 1, &match, 0) && match.rm_eo == 3);
    regfree(&regex);
    glob_t found;
    assert(!glob("/", 0, NULL, &found) && found.gl_pathv[0][0] == '/');
    globfree(&found);
    struct in_addr binary;
    inet_pton(AF_INET, "1.2.3.200", &binary);
    SAME(inet_ntop(AF_INET, &binary, address, sizeof address), "1.2.3.200");
    wchar_t wide[] = L"a b", *rest;
    assert(wcstok(wide, L" ", &rest) && wcstok(NULL, L" ", &rest) && !wcstok(NULL, L" ", &rest));
    assert(!wcstok(NULL, L" ", &rest));
    int exponent;
    assert(frexp(8, &exponent) == 0.5 && exponent == 4);
}

static void conversions(void) {
    char in[] = "ab", out[8], *from = in, *to = out;
    size_t left = 2, room = sizeof out;
    iconv_t converter = iconv_open("UTF-8", "ASCII");
    assert(iconv(converter, &from, &left, &to, &room) == 0 && to[-1] == 'b');
    iconv(converter, NULL, NULL, NULL, NULL);
    iconv_close(converter);
    wchar_t wide[3];
    const char *source = in;
    assert(mbsrtowcs(wide, &source, 3, NULL) == 2 && !source);
    errno = EDOM;
    assert(sscanf("word", "%s", line) == 1 && sprintf(line, "%m") > 0 && errno == EDOM);
    SAME(line, strerror_r(EDOM, out, sizeof out));
    uselocale(LC_GLOBAL_LOCALE);
    assert(dlsym(RTLD_NEXT, "puts"));
}

// A string may end just before a page that cannot be read.
static void guard_page(void) {
    long page = getpagesize();
    char *area = aligned_alloc(page, 2 * page), *text = strcpy(area + page - 2, "a");
    mprotect(area + page, page, PROT_NONE);
    assert(strlen(text) == 1 && strchr(text, 'a') && !strstr(text, "b") && strcmp(text, line) && !atoi(text));
    mprotect(area + page, page, PROT_READ | PROT_WRITE);
    area = mmap(NULL, page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    area = mremap(area, page, 64 * page, MREMAP_MAYMOVE);
    memset(area, 1, 64 * page);
    assert(munmap(area + 1, page) == -1 && area[1] == 1);
}

int main(void) {
    members();
    foreign_lists();
    kept_pointers();
    parsers();
    conversions();
    guard_page();
    return 0;
}
