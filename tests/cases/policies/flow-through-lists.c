// Tags go through va_arg, va_copy and a forwarded format.
// cordon: -fcordon=declared,flow -fcordon-config=_key.toml
// cordon: -fcordon=flow -fcordon-config=_key.toml
// stdout: sum 3
#include <stdarg.h>
#include <stdio.h>

int key(void) { return 2; }
int pick(int index, ...) {
    va_list list, copy;
    va_start(list, index);
    va_copy(copy, list);
    int value = va_arg(copy, int);
    while (index--) value = va_arg(copy, int);
    va_end(copy);
    va_end(list);
    return value;
}
void say(const char *format, ...) {
    va_list list;
    va_start(list, format);
    vprintf(format, list); // STOP flow
    va_end(list);
}
int main(int argc, char **argv) {
    char text[8];
    snprintf(text, sizeof text, "%d", pick(argc, key(), 3, key()));
    say("%s %s\n", "sum", text);
}
