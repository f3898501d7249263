/* How many bytes a format of `printf` or `scanf` touches through one of its arguments. */
#include "../library/format.h"
#include "tags.h"

/* As the result of `scanf`, it asks for the most that the call may write. */
#define NOT_YET 0x7fffffff

static word take_index(struct format *format, word position) {
    return position ? position - 1 : format->next_argument++;
}

static word printed(struct format *format, word kind, word index, word value, word previous) {
    while (find_conversion(format)) {
        word position = read_position(format), precision = -1ul;
        while (is_one_of(current(format), "-+ #0'I"))
            format->index++;
        if (accept(format, '*'))
            take_index(format, read_position(format));
        read_number(format);
        if (accept(format, '.')) {
            if (!accept(format, '*'))
                precision = read_number(format);
            else if (take_index(format, read_position(format)) + 1 == index && (int)previous >= 0)
                precision = (unsigned)previous;
        }
        struct length length = read_length(format);
        wchar_t conversion = current(format);
        format->index += !!conversion;
        if (!conversion || conversion == 'm' || take_index(format, position) != index)
            continue;
        if (kind == COUNTED)
            return conversion == 'n' ? (word)length.size : 0;
        word unit = conversion == 'S' || length.is_long ? sizeof(wchar_t) : 1;
        return value && is_one_of(conversion, "sS") ? __cordon_tags_scanned(value, unit, precision) : 0;
    }
    return 0;
}

static word scanned(struct format *format, word index, word value, int result) {
    for (int assigned = 0; find_conversion(format);) {
        word position = read_position(format);
        bool is_skipped = accept(format, '*');
        word width = read_number(format);
        bool allocates = accept(format, 'm');
        struct length length = read_length(format);
        wchar_t conversion = current(format);
        format->index += !!conversion;
        if (conversion == '[') {
            accept(format, '^');
            accept(format, ']');
            while (current(format) && !accept(format, ']'))
                format->index++;
        }
        if (is_skipped || !conversion)
            continue;
        assigned += conversion != 'n';
        if (take_index(format, position) != index)
            continue;
        word unit = length.is_long || is_one_of(conversion, "SC") ? sizeof(wchar_t) : 1;
        if (assigned > result)
            return 0;
        if (allocates || conversion == 'p')
            return sizeof(void *);
        if (is_one_of(conversion, "sS["))
            return result != NOT_YET ? __cordon_tags_scanned(value, unit, -1ul) : width ? (width + 1) * unit : -1ul;
        if (is_one_of(conversion, "cC"))
            return (width ?: 1) * unit;
        if (is_one_of(conversion, "aAeEfFgG"))
            return length.is_long_double ? sizeof(long double) : length.is_long ? sizeof(double) : sizeof(float);
        return (word)length.size;
    }
    return 0;
}

word __cordon_tags_converted(word kind, word index, word text, word value, word previous, word result) {
    struct format format = {.text = (const void *)text, .unit = kind & WIDE ? sizeof(wchar_t) : 1};
    if (text < DEAD_LIMIT)
        return 0;
    kind &= ~(word)WIDE;
    return kind == SCANNED ? scanned(&format, index, value, (int)result)
                           : printed(&format, kind, index, value, previous);
}
