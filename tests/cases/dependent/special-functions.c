// cordon: -fcordon=declared,dependent
// stdout: 1 ab 42   7|x
// The program's own allocators, copiers and printers are judged as the C library's are.
#include <cordon/deputy.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void *(DALLOC(n) get)(size_t n) {
    void *block = malloc(n);
    return block ? memset(block, 0xff, n) : NULL;
}

static void *(DREALLOC(p, n) regrow)(void *p, size_t n) {
    return realloc(p, n);
}

static void (DFREE(p) put)(void *p) {
    free(p);
}

static void (DMEMCPY(1, 2, 3) copy)(void *to, const void *from, size_t n) {
    memcpy(to, from, n);
}

static void (DPRINTF(1) say)(const char *NTS format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vprintf(format, arguments);
    va_end(arguments);
}

static int through(void *context) {
    void *kept = context;
    int *number = kept;
    return *number;
}

int main(int argc, char **argv) {
    int **cells = get(2 * sizeof *cells), answer = 42;
    char *text = regrow(get(1), 3), printed[8];
    copy(text, "abc", 2 + 2 * (argc - 1)); // STOP out-of-bounds
    sprintf(printed, "%d", through(&answer));
    const char *format = argv ? "%d %.*s %s %3ld|%c\n" : "";
    say(format, cells[1] == NULL, 2, text, printed, 7L, 'x');
    put(text);
    put(cells);
    return 0;
}
