/* The `scanf` family. Only the call can tell which conversions succeed and how long a word is, so each destination that
 * may be too small is swapped for a scratch area, as in filling.c. */
#include <stdio.h>

#include "format.h"

/* The same bits are in crates/guards/src/shared/library/formats.rs. A stream that is null is standard input. */
enum flavour { FROM_STRING = 1, WIDE = 2, DIALECT_C99 = 4, DIALECT_C23 = 8 };

/* The headers choose one dialect for a whole file, so each is named by its symbol. */
#define DIALECT(name, prefix)                                                                                          \
    int name##_stream(FILE *, const char *, va_list) __asm__(prefix "vfscanf");                                        \
    int name##_string(const char *, const char *, va_list) __asm__(prefix "vsscanf");                                  \
    int name##_wide_stream(FILE *, const wchar_t *, va_list) __asm__(prefix "vfwscanf");                               \
    int name##_wide_string(const wchar_t *, const wchar_t *, va_list) __asm__(prefix "vswscanf");                      \
    static int scan_##name(int flavour, const void *source, const void *format, va_list list) {                        \
        FILE *stream = source ? (FILE *)source : stdin;                                                                \
        if (flavour & WIDE)                                                                                            \
            return flavour & FROM_STRING ? name##_wide_string(source, format, list)                                    \
                                         : name##_wide_stream(stream, format, list);                                   \
        return flavour & FROM_STRING ? name##_string(source, format, list) : name##_stream(stream, format, list);      \
    }

DIALECT(gnu, "")
DIALECT(c99, "__isoc99_")
#if __GLIBC_PREREQ(2, 38)
DIALECT(c23, "__isoc23_")
#else
#define scan_c23 scan_c99
#endif

static int scan(int flavour, const void *source, const void *format, va_list list) {
    if (flavour & DIALECT_C23)
        return scan_c23(flavour, source, format, list);
    return (flavour & DIALECT_C99 ? scan_c99 : scan_gnu)(flavour, source, format, list);
}

static void skip_scan_set(struct format *format) {
    format->index++;
    accept(format, '^');
    accept(format, ']');
    while (current(format) && !accept(format, ']'))
        format->index++;
}

static bool accept_allocation(struct format *format, int flavour) {
    bool has_old_flag = !(flavour & (DIALECT_C99 | DIALECT_C23)) && current(format) == 'a' &&
                        is_one_of(character_at(format->text, format->index + 1, format->unit), "sS[");
    return accept(format, has_old_flag ? 'a' : 'm');
}

/* The most that a conversion writes. */
static word largest_size(wchar_t conversion, struct length length, word width, word longest, int unit) {
    if (is_one_of(conversion, "diuoxXbn"))
        return length.size;
    if (is_one_of(conversion, "fgeaFGEA"))
        return length.is_long_double ? sizeof(long double) : length.is_long ? 8 : 4;
    if (conversion == 'p')
        return sizeof(void *);
    bool is_wide = length.is_long || length.is_long_double || is_one_of(conversion, "CS");
    bool is_terminated = !is_one_of(conversion, "cC");
    word count = smaller(width ? width : is_terminated ? TRUSTED_ROOM : 1, longest) + is_terminated;
    return count * (is_wide ? sizeof(wchar_t) : unit == 1 ? 1 : MB_LEN_MAX);
}

/* Finds the most that is written through each argument. `longest` bounds a field's characters. */
static void read_format(struct format *format, int flavour, word longest, word *sizes) {
    while (find_conversion(format)) {
        word position = read_position(format);
        bool is_suppressed = false;
        for (; is_one_of(current(format), "*'I"); format->index++)
            is_suppressed |= current(format) == '*';
        word width = read_number(format);
        bool allocates = accept_allocation(format, flavour);
        struct length length = read_length(format);
        wchar_t conversion = current(format);
        if (accept(format, '%'))
            continue;
        /* `scanf` stops at a conversion that it does not know. */
        if (!is_one_of(conversion, "dsuxc[fgeinopXbaFGEACS"))
            return;
        if (conversion == '[')
            skip_scan_set(format);
        if (is_suppressed)
            continue;
        struct passed *passed = take_argument(format, position, conversion, 'p');
        if (!passed)
            return;
        word size = allocates ? sizeof(void *) : largest_size(conversion, length, width, longest, format->unit);
        word *known = &sizes[passed - format->arguments.items];
        *known = size > *known ? size : *known;
    }
}

static int checked_scan(const void *site, int flavour, const void *source, const void *text,
                        struct passed_list passed) {
    int unit = flavour & WIDE ? sizeof(wchar_t) : 1;
    struct format format = {site, text, unit, 0, passed, 0};
    word sizes[passed.count + 1];
    memset(sizes, 0, sizeof sizes);
    read_format(&format, flavour, flavour & FROM_STRING ? bounded_length(source, UNLIMITED, unit) : UNLIMITED, sizes);

    void *pointers[passed.count + 1];
    for (word index = 0; index < passed.count; index++) {
        struct argument pointer = passed.items[index].pointer;
        pointers[index] = __cordon_fill_begin(pointer.at, pointer.handle, sizes[index]);
    }
    pointers[passed.count] = NULL;
    va_list list;
    __cordon_list_of_pointers(&list, pointers);
    int result = scan(flavour, source, text, list);
    for (word index = 0; index < passed.count; index++) {
        struct argument pointer = passed.items[index].pointer;
        if (pointers[index] != pointer.at)
            __cordon_fill_end(site, pointer.at, pointer.handle, pointers[index], -1);
    }
    return result;
}

int __cordon_scanf(const void *site, int flavour, const void *source, const void *format, const void *call, ...) {
    const char *classes = site_text(call);
    struct passed items[strlen(classes) + 1];
    va_list words;
    va_start(words, call);
    struct passed_list passed = __cordon_described_arguments(items, classes, &words);
    va_end(words);
    return checked_scan(site, flavour, source, format, passed);
}

int __cordon_vscanf(const void *site, int flavour, const void *source, const void *format, va_list list) {
    const char *classes = __cordon_classes_left(LIST_STATE(list));
    if (!classes)
        return scan(flavour, source, format, list);
    struct passed items[strlen(classes) + 1];
    return checked_scan(site, flavour, source, format, __cordon_listed_arguments(items, classes, LIST_STATE(list)));
}
