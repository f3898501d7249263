/* Calls that may write more than a policy allows. They write to a scratch area of library/filling.c. */
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

#include "../library/argument.h"
#include "tags.h"

/* How far from its start a buffer with no limit and no known end is judged before the call. */
#define UNKNOWN_REACH (1ul << 20)

word __cordon_tags_reach(word start, word limit) {
    if (limit != UNLIMITED)
        return limit;
    word room = __cordon_room(start, 0);
    return room < TRUSTED_ROOM && room >= UNKNOWN_REACH ? room + 1 : UNKNOWN_REACH;
}

word __cordon_tags_buffer_size(word start, word size, word whole) {
    word room = smaller(start ? __cordon_room(start, 0) : 0, whole);
    /* Where nothing bounds it, a large number is not likely to be a size. */
    return room < TRUSTED_ROOM ? smaller(size, room) : size <= UNKNOWN_REACH ? size : 1;
}

word __cordon_tags_listed_size(const char *format, va_list list) {
    int error = errno;
    va_list copy;
    va_copy(copy, list);
    int length = vsnprintf(NULL, 0, format, copy);
    va_end(copy);
    errno = error;
    return length < 0 ? UNLIMITED : (word)length + 1;
}

word __cordon_tags_printed_size(const char *format, ...) {
    va_list list;
    va_start(list, format);
    word size = __cordon_tags_listed_size(format, list);
    va_end(list);
    return size;
}

void *__cordon_tags_divert(void *to, word room, word limit) {
    void *area = room == UNLIMITED ? to : __cordon_scratch_begin(room, limit);
    if (room != UNLIMITED && !area)
        __cordon_tags_give_up("a limit exceeds its buffer, with no memory to try it in");
    return area;
}

word __cordon_tags_settle(void *to, const void *area, word room, long count, word unit) {
    if (room == UNLIMITED)
        return 0;
    word used = __cordon_scratch_used(area, count > 0 ? count * (long)unit : -1);
    __cordon_scratch_end(to, area, room, used);
    return used;
}
