/* The shadow: its chunks, and work on long runs of tags. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "tags.h"

#define CHUNK_BITS 28
#define MAX_CHUNKS 16384
/* Bounds the work that is wasted where another plane's run is shorter. */
#define LONGEST_RUN 512
/* A multiple of every page size. Clearing several gives their memory back. */
#define RELEASE_UNIT (1ul << 18)
/* A longer jump is to another stack. */
#define LONGEST_JUMP (64ul << 20)

SHARED char *__cordon_tag_chunks[1 << 20];
SHARED __thread word __cordon_tag_frames[8];
SHARED struct {
    word widths, total_width, chunk_count;
    char *chunks[MAX_CHUNKS];
} __cordon_tag_shadow;
SHARED __thread word __cordon_tag_jump_start;

void __cordon_tags_start(word widths) {
    if (__cordon_tag_shadow.widths && __cordon_tag_shadow.widths != widths)
        __cordon_tags_give_up("parts of this program were built with different policies");
    word total = 0;
    for (word rest = widths; rest; rest >>= 4)
        total += rest & 15;
    __cordon_tag_shadow.widths = widths;
    __cordon_tag_shadow.total_width = total;
}

char *__cordon_tags_map_chunk(word address) {
    word size = (__cordon_tag_shadow.total_width ?: 1) << CHUNK_BITS;
    char *first = NULL,
         *chunk = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (chunk == MAP_FAILED)
        __cordon_tags_give_up("cannot reserve addresses for tags; raise 'ulimit -v', or set vm.overcommit_memory to 0");
    char **entry = &__cordon_tag_chunks[address >> CHUNK_BITS & 0xfffff];
    if (!__atomic_compare_exchange_n(entry, &first, chunk, false, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE)) {
        munmap(chunk, size);
        return first;
    }
    word index = __atomic_fetch_add(&__cordon_tag_shadow.chunk_count, 1, __ATOMIC_RELAXED);
    if (index >= MAX_CHUNKS)
        __cordon_tags_give_up("this program uses too many addresses to be tagged");
    __cordon_tag_shadow.chunks[index] = chunk;
    return chunk;
}

bool __cordon_tags_is_shadow(word address) {
    for (word index = 0; index < __cordon_tag_shadow.chunk_count && index < MAX_CHUNKS; index++) {
        char *chunk = __cordon_tag_shadow.chunks[index];
        if (chunk && address - (word)chunk < __cordon_tag_shadow.total_width << CHUNK_BITS)
            return true;
    }
    return address - (word)__cordon_tag_chunks < sizeof __cordon_tag_chunks ||
           address - (word)&__cordon_tag_shadow < sizeof __cordon_tag_shadow ||
           address - (word)__cordon_tag_frames < sizeof __cordon_tag_frames;
}

word __cordon_tags_run(const char *cell, word width, word most) {
    word size = ((most < LONGEST_RUN ? most : LONGEST_RUN) - 1) * width, same = 0;
    while (same + 8 <= size && __cordon_tags_get(cell + same, 8) == __cordon_tags_get(cell + same + width, 8))
        same += 8;
    while (same < size && cell[same] == cell[same + width])
        same++;
    return (same >> __builtin_ctzl(width)) + 1;
}

static void clear(char *cell, word size) {
    char *start = cell + -(word)cell % RELEASE_UNIT, *end = cell + size - ((word)cell + size) % RELEASE_UNIT;
    int error = errno;
    if (size >= 4 * RELEASE_UNIT && madvise(start, (size_t)(end - start), MADV_DONTNEED) == 0) {
        memset(cell, 0, (size_t)(start - cell));
        memset(end, 0, (size_t)(cell + size - end));
    } else {
        memset(cell, 0, size);
    }
    errno = error;
}

void __cordon_tags_fill(char *cell, word width, word count, word tag) {
    word size = width * count, copies = __cordon_tags_spread(tag, width), at = 0;
    if (!tag && size > 64) {
        clear(cell, size);
        return;
    }
    for (; at + 8 <= size; at += 8)
        __builtin_memcpy(cell + at, &copies, 8);
    for (; at < size; at++)
        cell[at] = (char)(copies >> at % 8 * 8);
}

enum transfer { SAVE, RESTORE, CLEAR };

/* Works on the planes whose offsets are from `first` to `end`. `copy` has room for `capacity` bytes' tags in each
 * plane. */
static void transfer(enum transfer way, word start, word size, word first, word end, char *copy, word capacity) {
    word offset = 0;
    for (word widths = __cordon_tag_shadow.widths; widths && offset < end; offset += widths & 15, widths >>= 4) {
        for (word done = 0, width = widths & 15, count; offset >= first && done < size; done += count) {
            char *cell = __cordon_tags_cell(__cordon_tags_chunk(start + done), offset, width, start + done);
            count = __cordon_tags_left(start + done, size - done);
            if (way == CLEAR)
                clear(cell, count * width);
            else if (way == SAVE)
                memcpy(copy + offset * capacity + done * width, cell, count * width);
            else
                memcpy(cell, copy + offset * capacity + done * width, count * width);
        }
    }
}

struct held {
    word start, size;
    char tags[];
};

word __cordon_tags_hold(word start, word size) {
    if (!size)
        return 0;
    struct held *held = malloc(sizeof *held + size * __cordon_tag_shadow.total_width);
    if (!held)
        __cordon_tags_give_up("there is no memory for the tags of a block that moves");
    held->start = start;
    held->size = size;
    transfer(SAVE, start, size, 0, -1ul, held->tags, size);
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
    free(held);
}

void __cordon_tags_jumping(void) { __cordon_tag_jump_start = (word)__builtin_frame_address(0); }

void __cordon_tags_landed(void) {
    word start = __cordon_tag_jump_start, size = (word)__builtin_frame_address(0) - start;
    __cordon_tag_jump_start = 0;
    if (start && size < LONGEST_JUMP)
        transfer(CLEAR, start, size, 0, -1ul, NULL, 0);
}
