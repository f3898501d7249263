/* The `printf` family: formats against their arguments, and `sprintf` against its buffer. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "format.h"

/* Reads a width or a precision. It is UNLIMITED if its argument is negative. */
static word read_amount(struct format *format) {
    if (!accept(format, '*'))
        return read_number(format);
    struct passed *passed = take_argument(format, read_position(format), '*', 'i');
    int amount = passed ? (int)(word)passed->pointer.at : -1;
    return amount < 0 ? UNLIMITED : (word)amount;
}

/* Gives false where the rest of the format cannot be judged. */
static bool check_conversion(struct format *format) {
    word position = read_position(format);
    while (is_one_of(current(format), "-+ #0'I"))
        format->index++;
    read_amount(format);
    word precision = accept(format, '.') ? read_amount(format) : UNLIMITED;
    struct length length = read_length(format);
    wchar_t conversion = current(format);
    if (accept(format, 'm') || accept(format, '%'))
        return true;
    if (is_one_of(conversion, "duxcpXiobBC"))
        return take_argument(format, position, conversion, 'i');
    if (is_one_of(conversion, "fgeaFGEA"))
        return take_argument(format, position, conversion, length.is_long_double ? 'e' : 'd');
    /* A program can register conversions of its own, which take any arguments. */
    struct passed *passed = is_one_of(conversion, "sSn") ? take_argument(format, position, conversion, 'p') : NULL;
    if (!passed)
        return false;
    struct argument pointer = passed->pointer;
    int unit = conversion == 'S' || length.is_long ? sizeof(wchar_t) : 1;
    if (conversion == 'n')
        require_room(format->site, ACTION_WRITE, pointer, length.size);
    else if (pointer.at) /* glibc prints "(null)". */
        __cordon_check_string(format->site, pointer.at, pointer.handle, precision, unit);
    return true;
}

static void check_format(const void *site, const void *text, int unit, struct passed_list arguments) {
    struct format format = {site, text, unit, 0, arguments, 0};
    while (text && find_conversion(&format) && check_conversion(&format)) {
    }
}

void __cordon_check_printf(const void *site, const void *format, int unit, const void *call, ...) {
    const char *classes = site_text(call);
    struct passed items[strlen(classes) + 1];
    va_list words;
    va_start(words, call);
    check_format(site, format, unit, __cordon_described_arguments(items, classes, &words));
    va_end(words);
}

void __cordon_check_vprintf(const void *site, const void *format, int unit, va_list list) {
    const char *classes = __cordon_classes_left(LIST_STATE(list));
    if (!classes)
        return;
    struct passed items[strlen(classes) + 1];
    check_format(site, format, unit, __cordon_listed_arguments(items, classes, LIST_STATE(list)));
}

/* The text is made elsewhere and then moved. `vsnprintf` into the buffer would clear it first, and programs do append
 * with `sprintf(line, "%s…", line)`. */
int __cordon_vsprintf(const void *site, const void *at, word handle, const char *format, va_list list) {
    struct argument buffer = {at, handle};
    char small[1024];
    va_list again;
    va_copy(again, list);
    int length = vsnprintf(small, sizeof small, format, list);
    word size = length < 0 ? strlen(small) + 1 : (word)length + 1, room = room_of(buffer);
    if (size > room)
        fail_argument(site, ACTION_WRITE, buffer, size);
    int saved = errno;
    char *text = size <= sizeof small ? small : malloc(size);
    errno = saved;
    if (text != small)
        vsnprintf(text ? text : (char *)at, text ? size : smaller(size, room), format, again);
    if (text && room)
        memcpy((void *)at, text, smaller(size, room));
    if (text != small)
        free(text);
    va_end(again);
    return length;
}

int __cordon_sprintf(const void *site, const void *at, word handle, const char *format, ...) {
    va_list list;
    va_start(list, format);
    int length = __cordon_vsprintf(site, at, handle, format, list);
    va_end(list);
    return length;
}
