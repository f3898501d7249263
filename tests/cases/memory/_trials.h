// Many faults in one program. Each TRIAL is a function that runs twice, each time in a child: with `over` clear it must
// pass its assertions, and with `over` set it must be stopped. The nth trial's fault is at the nth line of the source
// whose comment is "stops" and a kind. The marks are comments so that the optimiser sees nothing but the trial's code.
#define _GNU_SOURCE
#include <assert.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#define APART __attribute__((noinline))
#define TRIAL(name) \
    static void name(int over); \
    __attribute__((constructor)) static void add_##name(void) { trials[__LINE__] = (struct trial){#name, name}; } \
    static void name(int over)

enum { MOST_LINES = 1000 };
static struct trial { const char *name; void (*run)(int over); } trials[MOST_LINES];

// What is assigned to these is really read, and really kept.
static volatile long sink;
static void *volatile kept;

static int status_of(struct trial *trial, int over, char *report, size_t room) {
    int status;
    FILE *log = tmpfile();
    fflush(NULL);
    if (fork() == 0) {
        setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
        dup2(fileno(log), 2);
        trial->run(over);
        _exit(0);
    }
    wait(&status);
    rewind(log);
    if (!fgets(report, room, log))
        strcpy(report, "no report\n");
    fclose(log);
    return status;
}

int main(void) {
    FILE *source = fopen(__BASE_FILE__, "r");
    int failures = 0, line = 0;
    assert(source);
    for (struct trial *trial = trials; trial < trials + MOST_LINES; trial++) {
        char text[400], report[400], expected[32], kind[32] = "", *mark = NULL;
        int reported_line = 0;
        if (!trial->run)
            continue;
        for (; !mark && fgets(text, sizeof text, source); line++)
            mark = strstr(text, "// stops ");
        assert(mark && sscanf(mark, "// stops %31s", expected) == 1);
        if (status_of(trial, 0, report, sizeof report))
            failures++, printf("%s fails when it is correct: %s", trial->name, report);
        int status = status_of(trial, 1, report, sizeof report);
        sscanf(report, "%*[^:]:%d:%*d: cordon: %31[^:]", &reported_line, kind);
        if (!WIFSIGNALED(status) || WTERMSIG(status) != SIGABRT || reported_line != line || strcmp(kind, expected))
            failures++, printf("%s is not stopped as %s at line %d: %s", trial->name, expected, line, report);
    }
    return failures != 0;
}
