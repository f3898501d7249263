/* Checks of the functions that may stop reading before a string ends: searches, comparisons and parsers of numbers.
 *
 * Such a call is good if it stops inside the object, terminator or not. Measuring the whole string would also make a
 * loop of `strchr` or `strtol` over one large text quadratic. */
#include <ctype.h>
#include <errno.h>
#include <langinfo.h>
#include <wctype.h>

#include "thread_state.h"

/* The same numbers are in crates/guards/src/shared/library/strings.rs. */
enum search {
    SEARCH_CHARACTER,
    SEARCH_IN,
    SEARCH_OUTSIDE,
    SEARCH_MATCH,
    SEARCH_DIFFERENCE,
    SEARCH_FOLDED_DIFFERENCE,
    SEARCH_INTEGER,
    SEARCH_FLOAT,
    SEARCH_MULTIBYTE,
};

/* A string shorter than this is measured, which is quicker than following the function. */
#define SHORT_STRING 128

/* Text that reads as 0 outside its room, and remembers being asked to. */
struct reader {
    const void *text;
    word count;
    int unit;
    bool overran;
    /* How many characters `peek` has been asked for. */
    word seen;
};

static wchar_t peek(struct reader *reader, word index) {
    if (index >= reader->seen)
        reader->seen = index + 1;
    if (index < reader->count)
        return character_at(reader->text, index, reader->unit);
    reader->overran = true;
    return 0;
}

static bool ends_soon(const void *text, word room, word limit, int unit) {
    if (surely_ends(text, room, limit, unit))
        return true;
    word count = smaller(characters_in(room, unit), SHORT_STRING);
    return bounded_length(text, count, unit) < count;
}

static int fold(wchar_t character, int unit) { return unit == 1 ? tolower(character) : (int)towlower(character); }

static word skip_set(struct reader *reader, word index, const void *set, bool members) {
    for (wchar_t character; (character = peek(reader, index)); index++) {
        bool is_member = reader->unit == 1 ? strchr(set, character) != NULL : wcschr(set, character) != NULL;
        if (is_member != members)
            break;
    }
    return index;
}

/* The index of the first `wanted` among `count` characters, or `count`. */
static word index_of(const void *text, word count, wchar_t wanted, int unit) {
    if (!count)
        return 0;
    const char *found = unit == 1 ? memchr(text, wanted, count) : (void *)wmemchr(text, wanted, count);
    return found ? characters_in(found - (const char *)text, unit) : count;
}

/* Goes a piece at a time, so that the cost is that of the search and not that of the whole object. */
static void find_character(struct reader *reader, wchar_t wanted) {
    for (word start = 0; start < reader->count; start += SMALLEST_PAGE) {
        const char *piece = (const char *)reader->text + start * reader->unit;
        word count = smaller(reader->count - start, SMALLEST_PAGE);
        if (index_of(piece, count, wanted, reader->unit) < count || bounded_length(piece, count, reader->unit) < count)
            return;
    }
    reader->overran = true;
}

static void find_match(struct reader *reader, const void *needle) {
    int unit = reader->unit;
    word length = bounded_length(needle, UNLIMITED, unit);
    for (word window = SHORT_STRING + length;; window *= 2) {
        word count = smaller(window, reader->count);
        if (!length || bounded_length(reader->text, count, unit) < count ||
            (count && memmem(reader->text, count * unit, needle, length * unit)))
            return;
        if (count == reader->count)
            break;
    }
    reader->overran = true;
}

static void find_difference(struct reader *a, struct reader *b, word limit, bool folded) {
    for (word index = 0; index < limit; index++) {
        wchar_t left = peek(a, index), right = peek(b, index);
        if (!left || (left != right && !(folded && fold(left, a->unit) == fold(right, a->unit))))
            return;
    }
}

static wchar_t peek_lower(struct reader *reader, word index) {
    wchar_t character = peek(reader, index);
    return character >= 'A' && character <= 'Z' ? character - 'A' + 'a' : character;
}

static word skip_digits(struct reader *reader, word index, int base) {
    for (;; index++) {
        int c = peek_lower(reader, index);
        int value = c >= '0' && c <= '9' ? c - '0' : c >= 'a' && c <= 'z' ? c - 'a' + 10 : base;
        if (value >= base)
            return index;
    }
}

static word skip_sign(struct reader *reader, word index) {
    wchar_t character = peek(reader, index);
    return index + (character == '+' || character == '-');
}

static word skip_space_and_sign(struct reader *reader) {
    word index = 0;
    while (reader->unit == 1 ? isspace(peek(reader, index)) : iswspace(peek(reader, index)))
        index++;
    return skip_sign(reader, index);
}

static word skip_word(struct reader *reader, word index, const char *text) {
    while (*text && peek_lower(reader, index) == (reader->unit == 1 ? (unsigned char)*text : *text))
        index++, text++;
    return index;
}

static void read_integer(struct reader *reader, int base) {
    word index = skip_space_and_sign(reader);
    word prefix = base == 0 || base == 16 ? skip_word(reader, index, "0x") - index : 0;
    int by_prefix[] = {10, 8, 16};
    skip_digits(reader, index + prefix, base ? base : by_prefix[prefix]);
}

static void read_float(struct reader *reader) {
    word start = skip_space_and_sign(reader);
    if (skip_word(reader, start, "infinity") > start || skip_word(reader, start, "nan(") > start) {
        if (skip_word(reader, start, "nan(") == start + 4)
            skip_digits(reader, start + 4, 36);
        return;
    }
    bool is_hexadecimal = skip_word(reader, start, "0x") == start + 2;
    int base = is_hexadecimal ? 16 : 10;
    word index = skip_digits(reader, start + 2 * is_hexadecimal, base);
    index = skip_digits(reader, skip_word(reader, index, nl_langinfo(RADIXCHAR)), base);
    if (index > start && peek_lower(reader, index) == (is_hexadecimal ? 'p' : 'e'))
        skip_digits(reader, skip_sign(reader, index + 1), 10);
}

static void read_multibyte(struct reader *reader) {
    mbstate_t state = {0};
    int saved = errno;
    reader->overran = !reader->count || mbrlen(reader->text, reader->count, &state) == (size_t)-2;
    errno = saved;
}

word __cordon_searched_length(const void *site, const void *at, word handle, word limit, int unit, int wanted) {
    struct argument memory = {at, handle};
    word room = room_of(memory), count = smaller(characters_in(room, unit), limit);
    word index = index_of(memory.at, smaller(count, TRUSTED_ROOM), wanted, unit);
    if (index == count && count < limit)
        fail_overrun(site, memory, room, unit);
    return smaller(index + 1, limit);
}

static void follow(struct reader *reader, word limit, int how, word operand) {
    const void *other = (const void *)operand;
    int unit = reader->unit;
    switch ((enum search)how) {
    case SEARCH_CHARACTER:
        find_character(reader, operand);
        break;
    case SEARCH_IN:
    case SEARCH_OUTSIDE:
        skip_set(reader, 0, other, how == SEARCH_OUTSIDE);
        break;
    case SEARCH_MATCH:
        find_match(reader, other);
        break;
    case SEARCH_DIFFERENCE:
    case SEARCH_FOLDED_DIFFERENCE:
        find_difference(reader, &(struct reader){other, UNLIMITED, unit, false, 0}, limit, how != SEARCH_DIFFERENCE);
        break;
    case SEARCH_INTEGER:
        read_integer(reader, operand);
        break;
    case SEARCH_FLOAT:
        read_float(reader);
        break;
    case SEARCH_MULTIBYTE:
        read_multibyte(reader);
        break;
    }
}

word __cordon_characters_searched(const void *text, word limit, int unit, int how, word operand) {
    const char *found = NULL, *other = (const char *)operand;
    struct reader reader = {text, limit, unit, false, 0};
    mbstate_t state = {0};
    int saved = errno;
    /* These three read ahead in pieces, which only a known room makes safe. */
    if (how == SEARCH_CHARACTER) {
        found = unit == 1 ? strchrnul(text, (int)operand) : (const char *)wcschrnul(text, (wchar_t)operand);
        reader.seen = characters_in(found - (const char *)text, unit) + 1;
    } else if (how == SEARCH_MATCH) {
        found = unit == 1 ? strstr(text, other) : (const char *)wcsstr(text, (const wchar_t *)other);
        reader.seen = found ? characters_in(found - (const char *)text, unit) + bounded_length(other, UNLIMITED, unit)
                            : bounded_length(text, UNLIMITED, unit) + 1;
    } else if (how == SEARCH_MULTIBYTE) {
        while (reader.seen < limit && mbrlen((const char *)text + reader.seen++, 1, &state) == (size_t)-2)
            continue;
    } else {
        follow(&reader, limit, how, operand);
    }
    errno = saved;
    return smaller(reader.seen, limit);
}

void __cordon_check_search(const void *site, const void *at, word handle, word limit, int unit, int how, word operand) {
    struct argument string = {at, handle};
    word room = room_of(string);
    if (ends_soon(at, room, limit, unit))
        return;
    struct reader reader = {at, characters_in(room, unit), unit, false, 0};
    follow(&reader, limit, how, operand);
    if (reader.overran)
        fail_overrun(site, string, room, unit);
}

void __cordon_check_comparison(const void *site, const void *a, word a_handle, const void *b, word b_handle, word limit,
                               int unit, int folded) {
    struct argument left = {a, a_handle}, right = {b, b_handle};
    word left_room = room_of(left), right_room = room_of(right);
    if (surely_ends(a, left_room, limit, unit) && surely_ends(b, right_room, limit, unit))
        return;
    struct reader left_reader = {a, characters_in(left_room, unit), unit, false, 0};
    struct reader right_reader = {b, characters_in(right_room, unit), unit, false, 0};
    find_difference(&left_reader, &right_reader, limit, folded);
    if (left_reader.overran)
        fail_overrun(site, left, left_room, unit);
    if (right_reader.overran)
        fail_overrun(site, right, right_room, unit);
}

void __cordon_check_token(const void *site, const void *at, word handle, int unit, const void *delimiters,
                          const void *rest) {
    struct argument string = {at, handle};
    if (!rest) {
        /* `strtok` hides its place, so the whole string is checked at first, and later only that it lives. */
        struct thread_state *state = thread_state();
        if (at) {
            __cordon_check_string(site, at, handle, UNLIMITED, unit);
            state->tokenised = at;
        } else {
            __cordon_check_live(site, state->tokenised, 0, false);
        }
        return;
    }
    if (!at)
        string = stored_argument(rest);
    /* `wcstok` leaves a null there when it is done. */
    if (!string.at && unit != 1)
        return;
    word room = room_of(string);
    if (ends_soon(string.at, room, UNLIMITED, unit))
        return;
    struct reader reader = {string.at, characters_in(room, unit), unit, false, 0};
    skip_set(&reader, skip_set(&reader, 0, delimiters, true), delimiters, false);
    if (reader.overran)
        fail_overrun(site, string, room, unit);
}
