// Many faults in one program. Each TRIAL runs twice: in a child with `over` set, which must be stopped at its STOPS
// line, and then with `over` clear, which must pass its assertions.
#define _GNU_SOURCE
#include <assert.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

static volatile int over;
static int failures;

#define TRIAL for (int once = begin_trial(__LINE__); once; once = over ? (_exit(0), 0) : 0)
#define STOPS_AS(kind, ...) (expect(__LINE__, kind), __VA_ARGS__)
#define STOPS(...) STOPS_AS("out-of-bounds", __VA_ARGS__)
#define SAME(a, b) assert(strcmp(a, b) == 0)

static void expect(int line, const char *kind) {
    if (over)
        dprintf(2, "%d %s\n", line, kind);
}

static int begin_trial(int line) {
    FILE *log = tmpfile();
    fflush(NULL);
    if (fork() == 0) {
        setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
        dup2(fileno(log), 2);
        over = 1;
        return 1;
    }
    int status, expected_line = 0, reported_line = -1;
    char text[4096] = "", expected[32] = "", reported[32] = "";
    wait(&status);
    rewind(log);
    text[fread(text, 1, sizeof text - 1, log)] = 0;
    fclose(log);
    // The last expectation counts, since a trial may reach its faulty line more than once.
    const char *rest = text;
    for (int used; sscanf(rest, "%d %31s %n", &expected_line, expected, &used) == 2;)
        rest += used;
    sscanf(rest, "%*[^:]:%d:%*d: cordon: %31[^:]", &reported_line, reported);
    int aborted = WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT;
    if (!aborted || reported_line != expected_line || strcmp(expected, reported)) {
        printf("the trial at line %d ended with status %d:\n%s", line, status, text);
        failures++;
    }
    return 1;
}

// A block of exactly these bytes, with no terminator.
static inline char *block(const char *bytes) { return memcpy(malloc(strlen(bytes)), bytes, strlen(bytes)); }

// A string that lacks its terminator in the faulty run.
static inline char *string(const char *text) { return over ? block(text) : strdup(text); }

// A pointer that is stale in the faulty run.
static inline void *stale(void *pointer) {
    if (over)
        free(pointer);
    return pointer;
}

static inline FILE *file_of(const char *text) {
    FILE *file = tmpfile();
    fputs(text, file);
    rewind(file);
    return file;
}

static inline int descriptor_of(const char *text) { return fileno(file_of(text)); }
