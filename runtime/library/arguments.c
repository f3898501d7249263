/* The plain checks of arguments: whole strings, arrays of strings, liveness and vector lanes. */
#include "argument.h"

static word checked_length(const void *site, struct argument string, word room, word limit, int unit) {
    word count = characters_in(room, unit), length = bounded_length(string.at, smaller(count, limit), unit);
    if (unlikely(length == count && count < limit))
        fail_overrun(site, string, room, unit);
    return length;
}

word __cordon_string_length(const void *site, const void *at, word handle, word limit, int unit) {
    struct argument string = {at, handle};
    return checked_length(site, string, room_of(string), limit, unit);
}

void __cordon_check_string(const void *site, const void *at, word handle, word limit, int unit) {
    struct argument string = {at, handle};
    word room = room_of(string);
    if (!surely_ends(at, room, limit, unit))
        checked_length(site, string, room, limit, unit);
}

void __cordon_check_strings(const void *site, const void *at, word handle) {
    struct argument array = {at, handle};
    word room = room_of(array);
    for (word index = 0; index < room / sizeof(char *); index++) {
        struct argument string = stored_argument((char *const *)at + index);
        if (!string.at)
            return;
        __cordon_check_string(site, string.at, string.handle, UNLIMITED, 1);
    }
    fail_argument(site, ACTION_READ, array, (room / sizeof(char *) + 1) * sizeof(char *));
}

void __cordon_check_live(const void *site, const void *at, word handle, int required) {
    word address = (word)at;
    if (!handle)
        handle = __cordon_view.span_count ? heap_handle(address) : __cordon_find(address);
    /* Only blocks go stale. Any other address may be a token, such as RTLD_NEXT, that the function never follows. */
    bool is_stale = handle && handle_is_block(handle) && !handle_is_live(handle);
    if (at ? unlikely(is_stale) && !__cordon_permits(address, 1, handle) : required)
        __cordon_fail_access(site, site_text(site), ACTION_READ, address, 1, handle);
}

void __cordon_check_lanes(const void *site, const void *at, word handle, const void *mask, int is_vector, int lanes,
                          int lane_size) {
    const unsigned char *bytes = mask;
    word object = handle ? handle : __cordon_find((word)at);
    for (int lane = 0; lane < lanes; lane++) {
        bool enabled = is_vector ? bytes[(lane + 1) * lane_size - 1] >> 7 : bytes[lane / 8] >> lane % 8 & 1;
        struct argument part = {(const char *)at + lane * lane_size, object};
        if (enabled)
            require_room(site, ((const struct __cordon_site *)site)->action, part, lane_size);
    }
}
