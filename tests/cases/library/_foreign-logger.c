#include <stdarg.h>

void foreign_log(void (*sink)(const char *, va_list), const char *format, ...) {
    va_list list;
    va_start(list, format);
    sink(format, list);
    va_end(list);
}

void foreign_call(void (*variadic)(const char *, ...)) { variadic("%d %s", 2, "b"); }
