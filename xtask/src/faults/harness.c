/* The other file of every program. It runs each in a process of its own: first as it is meant to run, and then with one
 * fault after another awake, until one stops it. */
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

struct view { int *at; int count; };
struct program { unsigned long seed; int (*run)(int fault); int faults; };
extern const struct program programs[];

int sized[8], unsized[8];
void *mailbox;
void *relay(void *pointer) { return pointer; }
void aim(struct view *view, int *at) { view->at = at; }
int far(const int *values, int index) { return values[index]; }

static void try_faults(const struct program *program) {
    if (program->run(0))
        _exit(1);
    for (int tried = 0; tried < program->faults; tried++) {
        int fault = 1 + (program->seed + tried) % program->faults;
        printf("fault %d\n", fault);
        if (program->run(fault))
            puts("missed");
    }
}

int main(void) {
    setvbuf(stdout, NULL, _IOLBF, 0);
    dup2(1, 2);
    for (const struct program *program = programs; program->run; program++) {
        int status;
        pid_t child = fork();
        if (child == 0) {
            try_faults(program);
            _exit(0);
        }
        if (child < 0 || waitpid(child, &status, 0) != child)
            return 1;
        printf("status %d\n\f", status);
        fflush(stdout);
    }
}
