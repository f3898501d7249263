/* Work on long runs of tags. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "../src/core.h"
#include "tags.h"

/* Bounds the work that is wasted where another plane's run is shorter. */
#define LONGEST_RUN 1024
/* A multiple of every page size. Clearing several gives their memory back. */
#define RELEASE_UNIT (1ul << 18)
/* A longer jump is to another stack. */
#define LONGEST_JUMP (64ul << 20)

SHARED __thread word __cordon_tag_frames[8];
SHARED __thread word __cordon_tag_jump_start;

/* Only weak references name threads.c, and they would not make the linker take it. */
__attribute__((used)) static const void *const thread_anchor = (const void *)__cordon_tags_pack;

static word word_at(const char *cell) { return __cordon_tags_get(cell, 8); }

word __cordon_tags_run(const char *cell, word width, word most) {
    word size = ((most < LONGEST_RUN ? most : LONGEST_RUN) - 1) * width, same = 0;
    if (size >= 32 && word_at(cell) == word_at(cell + width) && !memcmp(cell, cell + width, size))
        same = size;
    while (same + 8 <= size && word_at(cell + same) == word_at(cell + same + width))
        same += 8;
    while (same < size && cell[same] == cell[same + width])
        same++;
    return (same >> __builtin_ctzl(width)) + 1;
}

/* Fewer than 8 bytes, and at least 1, repeated to fill a word. A tag stays in its own place within each copy. */
static word repeated(const char *cell, word size) {
    if (size >= 4)
        return __cordon_tags_get(cell, 4) | __cordon_tags_get(cell + size - 4, 4) << 32;
    if (size >= 2)
        return __cordon_tags_spread(__cordon_tags_get(cell, 2) | __cordon_tags_get(cell + size - 2, 2) << 16, 4);
    return __cordon_tags_spread(__cordon_tags_get(cell, 1), 1);
}

/* The bits in which any word of these bytes differs from `wanted`. */
static word differences(const char *cell, word size, word wanted) {
    if (size < 8)
        return size ? repeated(cell, size) ^ wanted : 0;
    typedef word pair __attribute__((vector_size(16), aligned(1)));
    pair found = {word_at(cell + size - 8) ^ wanted, word_at(cell + (size < 16 ? 0 : size - 16)) ^ wanted};
    for (word at = 0; at + 16 < size; at += 16)
        found |= *(const pair *)(cell + at) ^ wanted;
    return found[0] | found[1];
}

word __cordon_tags_differences(const char *cell, word size, word wanted) { return differences(cell, size, wanted); }

word __cordon_tags_first(const char *cell, word width, word count) {
    word tag = 0;
    for (; count && !tag; count--, cell += width)
        tag = __cordon_tags_get(cell, width);
    return tag;
}

word __cordon_tags_merged(word start, word size, word plane, word width, int is_set) {
    word merged = 0;
    for (word count; size && (is_set || !merged); start += count, size -= count) {
        count = __cordon_tags_step(size);
        if (lane_of(plane)) {
            merged = __cordon_grains_first(__cordon_tags_position(start), lane_of(plane), count);
            continue;
        }
        const char *cell = __cordon_tags_find(start, plane, width);
        word any = differences(cell, count * width, 0);
        merged |= is_set ? __cordon_tags_fold(any, 8, width) : any ? __cordon_tags_first(cell, width, count) : 0;
    }
    return merged;
}

static __attribute__((noinline)) void release(char *cell, word size) {
    char *start = cell + -(word)cell % RELEASE_UNIT, *end = cell + size - ((word)cell + size) % RELEASE_UNIT;
    int error = errno;
    if (madvise(start, (size_t)(end - start), MADV_DONTNEED) == 0) {
        memset(cell, 0, (size_t)(start - cell));
        memset(end, 0, (size_t)(cell + size - end));
    } else {
        memset(cell, 0, size);
    }
    errno = error;
}

void __cordon_tags_fill(char *cell, word width, word count, word tag) {
    word size = width * count, copies = __cordon_tags_spread(tag, width);
    typedef word pair __attribute__((vector_size(16), aligned(1)));
    if (!tag && size >= 4 * RELEASE_UNIT) {
        release(cell, size);
    } else if (size < 16 ? width == 1 : size > 128 && (width == 1 || !tag)) {
        memset(cell, (int)tag, size);
    } else if (size < 16) {
        for (word at = 0; at < size; at += 2)
            __cordon_tags_put(cell + at, 2, copies >> at % 8 * 8);
    } else {
        for (word at = 0; at + 16 < size; at += 16)
            *(pair *)(cell + at) = (pair){copies, copies};
        *(pair *)(cell + size - 16) = (pair){copies, copies};
    }
}

static void add_to_each(char *cell, word size, word copies) {
    word at = 0;
    for (; at + 8 <= size; at += 8)
        __cordon_tags_put(cell + at, 8, word_at(cell + at) | copies);
    for (; at < size; at++)
        cell[at] |= (char)(copies >> at % 8 * 8);
}

void __cordon_tags_move(word to, word from, word size, word plane, word width, word added) {
    bool is_backward = to - from < size;
    for (word done = 0, count; done < size; done += count) {
        count = __cordon_tags_step(size - done);
        word offset = is_backward ? size - done - count : done;
        if (lane_of(plane)) {
            __cordon_grains_move(__cordon_tags_position(to + offset), __cordon_tags_position(from + offset),
                                 lane_of(plane), count);
            continue;
        }
        char *cell = __cordon_tags_find(to + offset, plane, width);
        memmove(cell, __cordon_tags_find(from + offset, plane, width), count * width);
        if (added)
            add_to_each(cell, count * width, __cordon_tags_spread(added, width));
    }
}

enum transfer { SAVE, RESTORE, CLEAR };

static void transfer_step(enum transfer way, word position, word plane, word count, char *copy) {
    word lane = lane_of(plane), width = width_of(plane);
    char *cell = __cordon_tags_cell(position, plane, width);
    if (way == CLEAR && lane)
        __cordon_grains_fill(position, lane, count, 0);
    else if (way == CLEAR)
        __cordon_tags_fill(cell, width, count, 0);
    else if (way == SAVE && lane)
        __cordon_grains_save((unsigned *)copy, position, lane, count);
    else if (way == SAVE)
        memcpy(copy, cell, count * width);
    else if (lane)
        __cordon_grains_restore((const unsigned *)copy, position, lane, count);
    else
        memcpy(cell, copy, count * width);
}

/* Works on the planes from `first` to `end`. `copy` has room for `capacity` bytes' tags in each plane from 0. */
static void transfer(enum transfer way, word start, word size, word first, word end, char *copy, word capacity) {
    /* The grains belong to the planes that have lanes. */
    first = first ? first : __cordon_tag_view.grained != 0;
    for (word plane = 0, offset = 0; plane < end && width_of(plane); offset += width_of(plane++)) {
        for (word done = 0, count; plane >= first && done < size; done += count) {
            count = __cordon_tags_step(size - done);
            char *piece = copy ? copy + offset * round_up(capacity, 8) + done * width_of(plane) : NULL;
            transfer_step(way, __cordon_tags_position(start + done), plane, count, piece);
        }
    }
}

void __cordon_tags_wipe(word start, word size) { transfer(CLEAR, start, size, 0, MAX_PLANES, NULL, 0); }

struct held {
    word start, size;
    char tags[];
};

/* A buffer for the tags of a small block, kept between uses. It is taken by an exchange. */
#define SPARE_SIZE (64ul << 10)
static struct held *spare;

static word size_of_held(word size) {
    word total = sizeof(struct held);
    for (word widths = __cordon_tag_view.widths; widths; widths >>= 4)
        total += round_up(size, 8) * (widths & 15);
    return total;
}

word __cordon_tags_hold(word start, word size) {
    if (!size)
        return 0;
    word needed = size_of_held(size);
    struct held *held = needed > SPARE_SIZE ? NULL : __atomic_exchange_n(&spare, NULL, __ATOMIC_ACQUIRE);
    held = held ? held : malloc(needed > SPARE_SIZE ? needed : SPARE_SIZE);
    if (!held)
        __cordon_tags_give_up("there is no memory for the tags of a block that moves");
    held->start = start;
    held->size = size;
    transfer(SAVE, start, size, 0, MAX_PLANES, held->tags, size);
    return (word)held;
}

void __cordon_tags_restore(word copy, word start, word size, word first, word values, word end) {
    struct held *held = (struct held *)copy;
    if (!held)
        return;
    if ((!start && size) || start == (word)MAP_FAILED)
        transfer(RESTORE, held->start, held->size, first, end, held->tags, held->size);
    else
        transfer(RESTORE, start, size < held->size ? size : held->size, values, end, held->tags, held->size);
    free(size_of_held(held->size) > SPARE_SIZE ? held : __atomic_exchange_n(&spare, held, __ATOMIC_ACQ_REL));
}

void __cordon_tags_jumping(void) { __cordon_tag_jump_start = (word)__builtin_frame_address(0); }

void __cordon_tags_landed(void) {
    word start = __cordon_tag_jump_start, size = (word)__builtin_frame_address(0) - start;
    __cordon_tag_jump_start = 0;
    if (start && size < LONGEST_JUMP)
        __cordon_tags_wipe(start, size);
}
