/* How many bytes a function of the C library touches, where that depends on the bytes themselves. */
#include <string.h>
#include <unistd.h>
#include <wchar.h>

#include "../library/argument.h"
#include "tags.h"

word __cordon_tags_length(word start, word unit, word limit) {
    if (start < DEAD_LIMIT)
        return 0;
    limit = smaller(limit, (-1ul >> 1) / unit);
    return unit == 1 ? strnlen((const char *)start, limit) : wcsnlen((const wchar_t *)start, limit);
}

word __cordon_tags_scanned(word start, word unit, word limit) {
    /* One character is enough for the rule to see the null pointer. */
    return (start < DEAD_LIMIT ? limit != 0 : smaller(__cordon_tags_length(start, unit, limit) + 1, limit)) * unit;
}

word __cordon_tags_searched(word start, word unit, word limit, int how, word operand, int is_string) {
    if (start < DEAD_LIMIT || (is_string && operand < DEAD_LIMIT))
        return limit ? unit : 0;
    return __cordon_characters_searched((const void *)start, limit, (int)unit, how, operand) * unit;
}

word __cordon_tags_found(word start, word unit, word limit, word wanted) {
    if (start < DEAD_LIMIT || !limit)
        return limit ? unit : 0;
    const char *found = unit == 1 ? memchr((const void *)start, (int)wanted, limit)
                                  : (const void *)wmemchr((const wchar_t *)start, (wchar_t)wanted, limit);
    return found ? (word)found - start + unit : __cordon_tags_product(limit, unit);
}

word __cordon_tags_string_size(const volatile void *string) {
    word room = (word)string < DEAD_LIMIT ? 0 : __cordon_room((word)string, 0);
    return room ? __cordon_tags_scanned((word)string, 1, room) : 0;
}

word __cordon_tags_integer_at(word address, word width) {
    return address < DEAD_LIMIT ? 0 : __cordon_tags_get((const char *)address, smaller(width, sizeof(word)));
}

word __cordon_tags_product(word left, word right) { return array_size(left, right); }

word __cordon_tags_if_writing(const char *mode, word size) { return *mode == 'r' && !strchr(mode, '+') ? 0 : size; }

word __cordon_tags_pages(word size) {
    word page = (word)getpagesize();
    return (size + page - 1) & -page;
}
