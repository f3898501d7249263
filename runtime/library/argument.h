/* A pointer that is passed to the C library, and how far it may be followed. */
#ifndef CORDON_ARGUMENT_H
#define CORDON_ARGUMENT_H

#include <string.h>
#include <wchar.h>

#include "../src/internal.h"

#include "../include/inline_library.h"

#pragma GCC visibility push(hidden)

#define UNLIMITED (~0ul)
/* No object is this large, so more room than this is trusted memory. */
#define TRUSTED_ROOM (1ul << 40)
#define SMALLEST_PAGE 4096ul

struct argument {
    const void *at;
    word handle;
};

/* The handle of the heap block whose slot holds `address`, live or not, or 0 if it is not in the heap. */
static inline word heap_handle(word address) {
    word span = (address >> 20) - __cordon_view.first_span;
    if (span >= __cordon_view.span_count)
        return 0;
    const struct __cordon_span *entry = &__cordon_view.spans[span];
    return high_product(address, entry->multiplier) * entry->stride;
}

/* The handle recorded for a stray pointer that was just loaded from `location`, or 0. */
static inline word recorded_handle(const void *location, const void *value) {
    bool may_be_stray = __cordon_view.stray_filter[(word)value & 0xffff];
    return unlikely(may_be_stray) ? __cordon_stray_at((word)location, (word)value) : 0;
}

static inline struct argument stored_argument(const void *location) {
    const void *value = *(const void *const *)location;
    return (struct argument){value, recorded_handle(location, value)};
}

/* Whether the object's bounds say it all. A descriptor that the run-time library made may allow more. */
static inline bool is_exact(word handle) { return handle_is_block(handle) || !(((const word *)handle)[1] & 1); }

/* The bytes that may be touched from the pointer on. */
static inline word room_of(struct argument pointer) {
    word address = (word)pointer.at, handle = pointer.handle ? pointer.handle : heap_handle(address);
    word room = handle ? handle_room(handle, address) : 0;
    return likely(room && is_exact(handle)) ? room : __cordon_room(address, pointer.handle);
}

static inline word characters_in(word bytes, int unit) { return unit == 1 ? bytes : bytes / sizeof(wchar_t); }

static inline wchar_t character_at(const void *text, word index, int unit) {
    return unit == 1 ? ((const unsigned char *)text)[index] : ((const wchar_t *)text)[index];
}

/* The length of a string, or `limit` if that is less. */
static inline word bounded_length(const void *text, word limit, int unit) {
    if (limit >= TRUSTED_ROOM / sizeof(wchar_t))
        return unit == 1 ? strlen(text) : wcslen(text);
    return !limit ? 0 : unit == 1 ? strnlen(text, limit) : wcsnlen(text, limit);
}

/* Whether a read of a string surely stays within `room` bytes, judged without searching. Most objects that hold a
 * string end in a terminator. Only a near end is tried, since the program may have made other pages unreadable. */
static inline bool surely_ends(const void *text, word room, word limit, int unit) {
    word count = characters_in(room, unit);
    if (limit <= count || room >= TRUSTED_ROOM)
        return true;
    return room <= SMALLEST_PAGE - (word)text % SMALLEST_PAGE && count && !character_at(text, count - 1, unit);
}

/* Reports that the function at `site` would touch `size` bytes, for which the pointer has no room. */
static inline void fail_argument(const void *site, enum cordon_action action, struct argument pointer, word size) {
    __cordon_fail_access(site, site_text(site), action, (word)pointer.at, size, pointer.handle);
}

static inline void require_room(const void *site, enum cordon_action action, struct argument pointer, word size) {
    if (size && unlikely(size > room_of(pointer)))
        fail_argument(site, action, pointer, size);
}

/* Reports a read that runs off the end of the pointer's room. */
static inline void fail_overrun(const void *site, struct argument pointer, word room, int unit) {
    fail_argument(site, ACTION_READ, pointer, (characters_in(room, unit) + 1) * unit);
}

/* filling.c: an area for a call to write at most `limit` bytes to, of which `room` are wanted, or null; how many it
 * wrote, given that it `told` so many or a negative number; and the move of those that are wanted, which ends the area.
 */
void *__cordon_scratch_begin(word room, word limit);
word __cordon_scratch_used(const void *area, long told);
void __cordon_scratch_end(const void *at, const void *area, word room, word used);

/* searches.c: how many characters such a call as __cordon_check_search checks will read, wherever its object ends. */
word __cordon_characters_searched(const void *text, word limit, int unit, int how, word operand);

#pragma GCC visibility pop

#endif
