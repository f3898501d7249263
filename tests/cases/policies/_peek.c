// Foreign code that looks at the bytes after a buffer when the program is stopped.
#include <signal.h>
#include <string.h>
#include <unistd.h>

static const char *watched;
static char before[8];

static void on_abort(int number) {
    (void)number;
    if (memcmp(watched, before, sizeof before))
        _exit(1);
}

void watch(const char *buffer, int size) {
    watched = buffer + size;
    memcpy(before, watched, sizeof before);
    signal(SIGABRT, on_abort);
}
