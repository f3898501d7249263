/* Fresh colours, which each thread takes a batch at a time, and the record of those that are retired. */
#include <string.h>
#include <sys/mman.h>

#include "tags.h"

/* The top three bits, and the last colour, are for inline_grains.h. */
#define COLOURS ((1ul << 29) - COLOUR_BATCH)

SHARED __thread word __cordon_tag_next_colour;
/* A bit for each colour. It only words reports, so a lost bit does no harm. */
SHARED unsigned char *__cordon_tag_retired;

word __cordon_tags_more_colours(void) {
    word count = __cordon_tags_next_batch();
    word first = (count % (COLOURS / COLOUR_BATCH - 1) + 1) * COLOUR_BATCH;
    if (count >= COLOURS / COLOUR_BATCH - 1 && __cordon_tag_retired)
        memset(__cordon_tag_retired + first / 8, 0, COLOUR_BATCH / 8);
    __cordon_tag_next_colour = first + 1;
    return first;
}

static unsigned char *map_bits(void) {
    unsigned char *first = NULL;
    void *bits = (void *)__cordon_tags_reserve(0, COLOURS / 8);
    if (!__atomic_compare_exchange_n(&__cordon_tag_retired, &first, bits, false, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE))
        munmap(bits, COLOURS / 8);
    return __cordon_tag_retired;
}

void __cordon_tags_retire(word colour) {
    if (colour >= COLOUR_BATCH && colour < COLOURS)
        (__cordon_tag_retired ?: map_bits())[colour / 8] |= (unsigned char)(1 << colour % 8);
}

int __cordon_tags_is_retired(word colour) {
    return __cordon_tag_retired && colour < COLOURS && __cordon_tag_retired[colour / 8] >> colour % 8 & 1;
}
