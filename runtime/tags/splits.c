/* Writes colours within one grain, which may split it or join it. It uses no vector registers. */
#include "tags.h"

static unsigned *own_colours(word grain, word lane) { return (unsigned *)__cordon_tags_cell(grain, lane / 2, 4); }

/* Only one thread at a time changes a grain's locations, though others may read them. */
static __attribute__((noinline)) void put_location(word position, word lane, word count, word colour) {
    union __cordon_tag_bytes *held = __cordon_grain(position, lane);
    word grain = position & -8ul, same = 0, end = 0;
    unsigned colours[8];
    for (word index = 0; index < 8; index++) {
        colours[index] =
            (unsigned)(grain + index - position < count ? colour : __cordon_grains_get(grain + index, lane));
        same += same == index && colours[index] == colours[0];
        end = colours[index] ? index + 1 : end;
    }
    if (end <= same) {
        held->four = same == 8 ? colours[0] : __cordon_grain_tail(same, colours[0]);
        return;
    }
    for (word index = 0; index < 8; index++)
        own_colours(grain, lane)[index] = colours[index];
    __atomic_thread_fence(__ATOMIC_RELEASE);
    held->four = ~0u;
}

static void put_value(word position, word lane, word count, word colour) {
    union __cordon_tag_bytes *held = __cordon_grain(position, lane);
    unsigned old = held->four, common = count == 8 ? (unsigned)colour : old & ~SPLIT_VALUE;
    if (old == colour)
        return;
    for (word index = 0; (count < 8 || old & SPLIT_VALUE) && index < count; index++)
        own_colours(position, lane)[index] = (unsigned)colour ^ common;
    held->four = count == 8 ? common : common | SPLIT_VALUE;
}

word __cordon_grain_put(word position, word lane, word most, word colour) {
    word count = smaller(8 - position % 8, most);
    union __cordon_tag_bytes *held = __cordon_grain(position, lane);
    if (lane % 2)
        put_value(position, lane, count, colour);
    else if (count == 8)
        held->four = (unsigned)colour;
    else if (position % 8 == 0 && __cordon_grain_takes_tail(held->four, count))
        held->four = __cordon_grain_tail(count, colour);
    else
        put_location(position, lane, count, colour);
    return count;
}

/* The rest is for stub_x86_64.S, and takes the words that crates/guards/src/tags/helpers/x86_64.rs pushes. */

void __cordon_grains_first_pushed(word *pushed) {
    word colour = 0;
    for (word index = 0; !colour && index < pushed[0] >> 8; index++)
        colour = __cordon_grains_get(pushed[1] + index, pushed[0] & 255);
    pushed[0] = colour;
}

void __cordon_grains_fill_pushed(const word *pushed) {
    word colour = pushed[0], lane = pushed[1] & 255, end = pushed[2] + (pushed[1] >> 8);
    for (word position = pushed[2]; position < end;)
        position += __cordon_grain_put(position, lane, end - position, colour);
}
