/* Work on long runs of the colours that are kept by the grain. */
#include <errno.h>
#include <sys/mman.h>

#include "../src/core.h"
#include "tags.h"

/* Bounds the work that is wasted where another plane's run is shorter. */
#define LONGEST_RUN 8192
/* Up to this size, copying grains costs less than finding out that they are all alike. */
#define SHORT_MOVE 256
/* Clearing so many bytes' grains gives their memory back. It is a multiple of every page size. */
#define RELEASE_UNIT (2ul << 20)

typedef word pair __attribute__((vector_size(16), aligned(8)));

static unsigned colour_of(word position, word lane) { return __cordon_grain(position, lane)->four; }
static bool is_even(unsigned held) { return !(held >> 29); }

static inline void set_grain(word position, word lane, word colour) {
    if (lane % 2 && unlikely(colour_of(position, lane) & SPLIT_VALUE))
        __cordon_grain_put(position, lane, 8, colour);
    else
        __cordon_grain(position, lane)->four = (unsigned)colour;
}

/* Skips the blocks of 64 bytes in whose every grain the bits of `mask` are as `wanted`. */
static word skip_blocks(word position, word end, word mask, word wanted) {
    for (; position + 64 <= end; position += 64) {
        const pair *block = (const pair *)position;
        pair found = (block[0] ^ wanted) | (block[1] ^ wanted) | (block[2] ^ wanted) | (block[3] ^ wanted);
        if ((found[0] | found[1]) & mask)
            break;
    }
    return position;
}

static inline word span(word start, word lane, word count, word colour) {
    word position = start, end = start + count, shift = lane % 2 * 32;
    while (position < end) {
        unsigned found = colour_of(position, lane);
        if (found == colour)
            position = skip_blocks((position | 7) + 1, end, 0xfffffffful << shift, colour << shift);
        else if (!is_even(found) && __cordon_grains_get(position, lane) == colour)
            position++;
        else
            return position - start;
    }
    return count;
}

word __cordon_grains_span(word position, word lane, word count, word colour) {
    return span(position, lane, count, colour);
}

word __cordon_grains_run(word position, word lane, word most) {
    /* A race must not make it 0. */
    return 1 + span(position + 1, lane, smaller(most, LONGEST_RUN) - 1, __cordon_grains_get(position, lane));
}

word __cordon_grains_first(word position, word lane, word count) {
    word blank = span(position, lane, count, 0);
    return blank < count ? __cordon_grains_get(position + blank, lane) : 0;
}

static __attribute__((noinline)) void release_blank(word start, word end) {
    int error = errno;
    for (word unit = round_up(start, RELEASE_UNIT); unit + RELEASE_UNIT <= end; unit += RELEASE_UNIT)
        if (skip_blocks(unit, unit + RELEASE_UNIT, ~0ul, 0) == unit + RELEASE_UNIT)
            madvise((void *)unit, RELEASE_UNIT, MADV_DONTNEED);
    errno = error;
}

void __cordon_grains_fill(word start, word lane, word count, word colour) {
    word position = start, end = start + count;
    if (position % 8 && count)
        position += __cordon_grain_put(position, lane, count, colour);
    /* Pages that need no change are left clean. */
    if (!colour)
        position = skip_blocks(position, end, 0xfffffffful << lane % 2 * 32, 0);
    for (; position + 8 <= end; position += 8)
        set_grain(position, lane, colour);
    if (position < end)
        __cordon_grain_put(position, lane, end - position, colour);
    /* An object's values are cleared after its locations. */
    if (unlikely(count >= RELEASE_UNIT) && !colour && !(__cordon_tag_view.grained >> lane / 2 >> 1))
        release_blank(start, end);
}

/* Copies the colours of bytes that lie in one grain at `to`. */
static void move_piece(word to, word from, word lane, word count) {
    unsigned colours[8], differences = 0;
    for (word index = 0; index < count; index++)
        differences |= (colours[index] = (unsigned)__cordon_grains_get(from + index, lane)) ^ colours[0];
    for (word index = 0; index < count;)
        index += __cordon_grain_put(to + index, lane, differences ? 1 : count, colours[index]);
}

/* Copies the values of whole grains, up to the first that is split on either side. Gives how many bytes that is. */
static word move_even_values(word to, word from, word count, bool is_backward) {
    word step = is_backward ? -8ul : 8, offset = is_backward ? count - 8 : 0, done = 0;
    for (; done + 8 <= count; done += 8, offset += step) {
        unsigned *target = (unsigned *)(to + offset) + 1, colour = ((const unsigned *)(from + offset))[1];
        if (unlikely((colour | *target) & SPLIT_VALUE))
            break;
        *target = colour;
    }
    return done;
}

void __cordon_grains_move(word to, word from, word lane, word count) {
    bool is_backward = to - from < count, is_in_step = lane % 2 && (to - from) % 8 == 0;
    if (!is_in_step || count > SHORT_MOVE) {
        word first = __cordon_grains_get(from, lane);
        if (span(from, lane, count, first) == count) {
            __cordon_grains_fill(to, lane, count, first);
            return;
        }
    }
    for (word done = 0, size; done < count; done += size) {
        word left = count - done, edge = is_backward ? left : done, rest = is_backward ? 0 : done;
        size = is_in_step && (to + edge) % 8 == 0 ? move_even_values(to + rest, from + rest, left, is_backward) : 0;
        if (size)
            continue;
        size = smaller(left, is_backward ? (to + edge - 1) % 8 + 1 : 8 - (to + edge) % 8);
        word offset = is_backward ? left - size : done;
        move_piece(to + offset, from + offset, lane, size);
    }
}

/* A copy has one word for a grain, or for one that is not even a word for each byte, with the top bit set. */
void __cordon_grains_save(unsigned *copy, word position, word lane, word count) {
    for (word end = position + count; position < end; position += 8) {
        unsigned colour = colour_of(position, lane);
        if (is_even(colour))
            *copy++ = colour;
        for (word index = 0; !is_even(colour) && index < 8; index++)
            *copy++ = (unsigned)__cordon_grains_get(position + index, lane) | SPLIT_VALUE;
    }
}

void __cordon_grains_restore(const unsigned *copy, word position, word lane, word count) {
    for (word end = position + count; position < end; copy++)
        position += __cordon_grain_put(position, lane, *copy & SPLIT_VALUE ? 1 : end - position, *copy & ~SPLIT_VALUE);
}
