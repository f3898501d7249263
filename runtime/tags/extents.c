/* How many bytes a function of the C library touches, where that depends on the bytes themselves. */
#include <ctype.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <wchar.h>

#include "../library/argument.h"
#include "tags.h"

enum stop {
    AT_TERMINATOR,
    AT_BYTE,
    AT_CHARACTER,
    IN_SET,
    OUTSIDE_SET,
    AFTER_MATCH,
    DIFFERS,
    DIFFERS_FOLDED,
    AFTER_NUMBER,
    AFTER_MULTIBYTE
};

word __cordon_tags_length(word start, word unit, word limit) {
    if (start < DEAD_LIMIT)
        return 0;
    limit = smaller(limit, (-1ul >> 1) / unit);
    return unit == 1 ? strnlen((const char *)start, limit) : wcsnlen((const wchar_t *)start, limit);
}

static bool is_in_set(wchar_t character, word set, word unit) {
    return unit == 1 ? !!strchr((const char *)set, character) : !!wcschr((const wchar_t *)set, character);
}

static bool ends_match(word start, word index, word needle, word unit) {
    word length = __cordon_tags_length(needle, unit, -1ul);
    return index + 1 >= length &&
           !memcmp((const void *)(start + (index + 1 - length) * unit), (const void *)needle, length * unit);
}

/* Whether the character at `index` is the last one read. */
static bool stops(word start, word index, word unit, enum stop stop, word other) {
    wchar_t character = character_at((const void *)start, index, (int)unit);
    switch (stop) {
    case AT_BYTE:
    case AT_CHARACTER:
        return (unit == 1 ? (char)character == (char)other : character == (wchar_t)other) ||
               (stop == AT_CHARACTER && !character);
    case IN_SET:
        return is_in_set(character, other, unit);
    case OUTSIDE_SET:
        return !character || !is_in_set(character, other, unit);
    case AFTER_MATCH:
        return !character || ends_match(start, index, other, unit);
    case DIFFERS:
        return !character || character != character_at((const void *)other, index, (int)unit);
    case DIFFERS_FOLDED:
        return !character || (character | 32) != (character_at((const void *)other, index, (int)unit) | 32);
    case AFTER_MULTIBYTE:
        return !(character & 128) || index + 1 >= MB_CUR_MAX;
    default:
        return !character;
    }
}

static word number_size(const char *text) {
    word size = strspn(text, " \t\n\v\f\r");
    while (isalnum((unsigned char)text[size]) || (text[size] && strchr("+-.", text[size])))
        size++;
    return size + 1;
}

word __cordon_tags_scanned(word start, word unit, word limit, word stop, word other) {
    /* One character is enough for the rule to see the null pointer. */
    if (start < DEAD_LIMIT || (stop >= IN_SET && stop <= DIFFERS_FOLDED && other < DEAD_LIMIT))
        return limit ? unit : 0;
    if (stop == AT_TERMINATOR)
        return smaller(__cordon_tags_length(start, unit, limit) + 1, limit) * unit;
    if (stop == AFTER_NUMBER && unit == 1)
        return number_size((const char *)start);
    word count = 0;
    while (count < limit && !stops(start, count++, unit, (enum stop)stop, other))
        continue;
    return count * unit;
}

word __cordon_tags_string_size(const volatile void *string) {
    word room = (word)string < DEAD_LIMIT ? 0 : __cordon_room((word)string, 0);
    return room ? __cordon_tags_scanned((word)string, 1, room, AT_TERMINATOR, 0) : 0;
}

word __cordon_tags_integer_at(word address, word width) {
    return address < DEAD_LIMIT ? 0 : __cordon_tags_get((const char *)address, smaller(width, sizeof(word)));
}

word __cordon_tags_product(word left, word right) {
    word product;
    return __builtin_mul_overflow(left, right, &product) ? -1ul : product;
}

word __cordon_tags_set_size(word descriptors) { return (descriptors + 63) / 64 * 8; }

word __cordon_tags_address_size(word family) {
    return family == AF_INET ? sizeof(struct in_addr) : family == AF_INET6 ? sizeof(struct in6_addr) : 0;
}

word __cordon_tags_pages(word size) {
    word page = (word)getpagesize();
    return (size + page - 1) & -page;
}
