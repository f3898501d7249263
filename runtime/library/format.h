/* What the formats of `printf` and `scanf` have in common. */
#ifndef CORDON_FORMAT_H
#define CORDON_FORMAT_H

#include <limits.h>

#include "variadic.h"

/* A format, narrow or wide, that is being matched with its arguments. */
struct format {
    const void *site, *text;
    int unit;
    word index;
    struct passed_list arguments;
    word next_argument;
};

struct length {
    /* The size of an integer. */
    int size;
    bool is_long, is_long_double;
};

static inline wchar_t current(const struct format *format) {
    return character_at(format->text, format->index, format->unit);
}

static inline bool accept(struct format *format, wchar_t wanted) {
    bool found = current(format) == wanted;
    format->index += found;
    return found;
}

static inline bool is_one_of(wchar_t character, const char *set) {
    for (; *set; set++)
        if (character == *set)
            return true;
    return false;
}

/* Moves past the next '%' that begins a conversion, if there is one. */
static inline bool find_conversion(struct format *format) {
    for (wchar_t character; (character = current(format));) {
        format->index++;
        if (character == '%' && !accept(format, '%'))
            return true;
    }
    return false;
}

/* 0 if there are no digits. */
static inline word read_number(struct format *format) {
    word number = 0;
    for (; current(format) >= '0' && current(format) <= '9'; format->index++)
        number = smaller(number * 10 + (current(format) - '0'), INT_MAX);
    return number;
}

/* The number in `3$`, or 0. */
static inline word read_position(struct format *format) {
    word start = format->index, position = read_number(format);
    if (position && accept(format, '$'))
        return position;
    format->index = start;
    return 0;
}

static inline struct length read_length(struct format *format) {
    if (accept(format, 'h'))
        return (struct length){accept(format, 'h') ? sizeof(char) : sizeof(short), false, false};
    if (accept(format, 'l'))
        return (struct length){sizeof(long), true, accept(format, 'l')};
    if (accept(format, 'L') || accept(format, 'q'))
        return (struct length){sizeof(long long), false, true};
    if (accept(format, 'j') || accept(format, 'z') || accept(format, 'Z') || accept(format, 't'))
        return (struct length){sizeof(long), true, false};
    return (struct length){sizeof(int), false, false};
}

static inline void fail_class(const struct format *format, const struct passed *passed, char conversion, char wanted) {
    __cordon_fail(format->site, FAULT_FORMAT, 0, "%%%c in the format of %s needs %s, but variadic argument %ld is %s",
                  conversion, site_text(format->site), __cordon_class_name(wanted),
                  passed - format->arguments.items + 1, __cordon_class_name(passed->class));
}

/* The argument at `position`, or the next if that is 0. If it is missing or not of the class `wanted`, where 'i' is any
 * integer or pointer, this reports it and gives null. */
static inline struct passed *take_argument(struct format *format, word position, char conversion, char wanted) {
    word index = position ? position - 1 : format->next_argument++;
    if (index >= format->arguments.count) {
        __cordon_fail(format->site, FAULT_FORMAT, 0, "%%%c in the format of %s needs variadic argument %lu of %lu",
                      conversion, site_text(format->site), index + 1, format->arguments.count);
        return NULL;
    }
    struct passed *passed = &format->arguments.items[index];
    char class = passed->class;
    bool agrees = wanted == 'i' ? is_general_class(class) : wanted == 'p' ? is_pointer_class(class) : class == wanted;
    /* A long integer may hold an address. One that leads nowhere was never meant to. */
    if (agrees && !(wanted == 'p' && class == 'l' && passed->pointer.at && !room_of(passed->pointer)))
        return passed;
    fail_class(format, passed, conversion, wanted);
    return NULL;
}

#endif
