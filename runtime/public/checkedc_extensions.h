/* Variants of C library functions for arrays that have a count in place of a terminator. */
#ifndef __CORDON_CHECKEDC_EXTENSIONS_H
#define __CORDON_CHECKEDC_EXTENSIONS_H

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

_Unchecked static __inline__ int strncmp_array_ptr(const char *__a : count(__n), const char *__b : count(__n), size_t __n)
{
    return strncmp(__a, __b, __n);
}

_Unchecked __attribute__((__format__(__printf__, 3, 4), __unused__)) static int
snprintf_array_ptr(char *__out : count(__n), size_t __n, const char *__format : itype(_Nt_array_ptr<const char>), ...)
{
    va_list __arguments;
    int __length;
    va_start(__arguments, __format);
    __length = vsnprintf(__out, __n, __format, __arguments);
    va_end(__arguments);
    return __length;
}

#endif
