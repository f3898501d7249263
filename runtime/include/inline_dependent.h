/* What the checks of terminators, tagged unions and formats call. It needs no library. Addresses are plain words. */

typedef unsigned short __cordon_two_bytes __attribute__((__may_alias__, __aligned__(1)));
typedef unsigned __cordon_four_bytes __attribute__((__mode__(__SI__), __may_alias__, __aligned__(1)));
typedef unsigned __cordon_eight_bytes __attribute__((__mode__(__DI__), __may_alias__, __aligned__(1)));

static __inline__ __attribute__((__pure__)) __cordon_word __cordon_is_zero(__cordon_word at, __cordon_word size) {
    for (; size; size--, at++)
        if (*(const unsigned char *)at)
            return 0;
    return 1;
}

/* The address of the first terminator from `at` on, or else the first address of an element that is not below `limit`. */
static __inline__ __attribute__((__pure__)) __cordon_word __cordon_seek(__cordon_word at, __cordon_word limit,
                                                                        __cordon_word size, __cordon_word terminator) {
    for (; at < limit; at += size)
        if (size == 1   ? *(const unsigned char *)at == terminator
            : size == 2 ? *(const __cordon_two_bytes *)at == terminator
            : size == 4 ? *(const __cordon_four_bytes *)at == terminator
            : size == 8 ? *(const __cordon_eight_bytes *)at == terminator
                        : __cordon_is_zero(at, size) != 0)
            break;
    return at;
}

/* An integer's class is its size. */
enum { __cordon_double_class = 32, __cordon_long_double_class, __cordon_pointer_class };

struct __cordon_passed {
    __cordon_word class, value, room;
} __attribute__((__may_alias__));

struct __cordon_format_reader {
    const char *text;
    const struct __cordon_passed *passed;
    __cordon_word count, next;
};

static __inline__ __cordon_word __cordon_read_number(struct __cordon_format_reader *reader) {
    __cordon_word number = 0;
    for (; *reader->text >= '0' && *reader->text <= '9'; reader->text++)
        number = 10 * number + (__cordon_word)(*reader->text - '0');
    return number;
}

/* The `n` of `n$`, or 0. */
static __inline__ __cordon_word __cordon_read_position(struct __cordon_format_reader *reader) {
    const char *start = reader->text;
    __cordon_word position = __cordon_read_number(reader);
    if (position && *reader->text++ == '$')
        return position;
    reader->text = start;
    return 0;
}

static __inline__ int __cordon_is_among(char letter, const char *letters) {
    while (*letters && *letters != letter)
        letters++;
    return *letters != 0;
}

/* Null if the argument is missing, or of another class. */
static __inline__ const struct __cordon_passed *__cordon_take_passed(struct __cordon_format_reader *reader,
                                                                     __cordon_word position, __cordon_word class) {
    __cordon_word index = position ? position - 1 : reader->next++;
    return index < reader->count && reader->passed[index].class == class ? &reader->passed[index] : 0;
}

/* Reads a width or a precision, and gives 0 if it needs an argument that is not there. */
static __inline__ int __cordon_read_amount(struct __cordon_format_reader *reader, __cordon_word *amount) {
    const struct __cordon_passed *given;
    if (*reader->text != '*') {
        *amount = __cordon_read_number(reader);
        return 1;
    }
    reader->text++;
    given = __cordon_take_passed(reader, __cordon_read_position(reader), sizeof(int));
    *amount = given ? (__cordon_word)(int)given->value : 0;
    return given != 0;
}

/* Reads a length modifier, and gives the size of the integer that it asks for. */
static __inline__ __cordon_word __cordon_read_length(struct __cordon_format_reader *reader) {
    __cordon_word size = sizeof(int);
    char last = 0;
    for (; __cordon_is_among(*reader->text, "hlLqjztZ"); last = *reader->text++) {
        char letter = *reader->text;
        size = letter == 'h' ? (last == 'h' ? 1 : 2) : __cordon_is_among(letter, "Lqj") || last == 'l' ? 8 : sizeof(long);
    }
    return size;
}

/* Gives 0 if a `printf` format suits the `count` arguments in `table`, 1 if not, and 2 if a string does not end. */
static __attribute__((__unused__)) __cordon_word __cordon_judge_format(__cordon_word format, __cordon_word table,
                                                                       __cordon_word count) {
    struct __cordon_format_reader reader;
    reader.text = (const char *)format, reader.passed = (const struct __cordon_passed *)table;
    reader.count = count, reader.next = 0;
    while (reader.text && *reader.text) {
        __cordon_word position, width, precision = (__cordon_word)-1, size, class = __cordon_pointer_class;
        const struct __cordon_passed *given;
        char letter, modifier;
        if (*reader.text++ != '%')
            continue;
        position = __cordon_read_position(&reader);
        while (__cordon_is_among(*reader.text, "-+ #0'I"))
            reader.text++;
        if (!__cordon_read_amount(&reader, &width) ||
            (*reader.text == '.' && (reader.text++, !__cordon_read_amount(&reader, &precision))))
            return 1;
        modifier = *reader.text;
        size = __cordon_read_length(&reader);
        letter = *reader.text++;
        if (letter == '%' || letter == 'm')
            continue;
        if (__cordon_is_among(letter, "diouxXbBcC"))
            class = size < sizeof(int) || letter == 'c' ? sizeof(int) : size;
        else if (__cordon_is_among(letter, "aAeEfFgG"))
            class = modifier == 'L' ? __cordon_long_double_class : __cordon_double_class;
        else if (!__cordon_is_among(letter, "sSpn"))
            return 1;
        given = __cordon_take_passed(&reader, position, class);
        if (!given || (letter == 'n' && given->room < size))
            return 1;
        if (letter == 's' || letter == 'S') {
            __cordon_word unit = modifier == 's' ? 1 : sizeof(L' '), most = given->room / unit;
            __cordon_word end = given->value + most * unit;
            if (precision > most && (!given->value || __cordon_seek(given->value, end, unit, 0) == end))
                return 2;
        }
    }
    return 0;
}
