/* What the files of the tag policies' run-time library share. */
#ifndef CORDON_TAGS_H
#define CORDON_TAGS_H

#include "../src/internal.h"
#include "handover.h"

#include "../include/inline_tags.h"

#include "../include/inline_grains.h"

#define MAX_PLANES 16
/* The bit of a value's word that says that its grain is split. */
#define SPLIT_VALUE 0x80000000u
/* A thread takes so many fresh colours at a time. Smaller numbers are the members of a type. */
#define COLOUR_BATCH 4096ul
/* A program and the libraries that it is linked with have one copy of these. */
#define SHARED __attribute__((visibility("default")))

/* The kinds of `struct __cordon_tags_parts`. */
enum { STRINGS, VECTORS, MESSAGE, BUFFER, CURSOR, FURTHER, PRINTED, COUNTED, SCANNED, WIDE = 16 };

/* Some of a frame's words, and the number that each argument has. */
enum { FRAME_TOKEN = 0, FRAME_COUNT = 4, FRAME_ARGUMENTS_AT = 5, ARGUMENT_WORDS = 3 };

/* Says why the program cannot go on, and aborts. */
void __cordon_tags_give_up(const char *reason) __attribute__((noreturn));
/* Zeroed memory at `address`, or anywhere if that is 0. It costs nothing until it is used. */
word __cordon_tags_reserve(word address, word size);
void __cordon_tags_start_functions(void);
bool __cordon_tags_is_function_table(word address);
bool __cordon_tags_is_shadow(word address);
word __cordon_tags_next_batch(void);
/* Gives these bytes the default tags in every plane. */
void __cordon_tags_wipe(word start, word size);
/* Whether the address may be in a frame of this thread's stack. */
bool __cordon_tags_is_in_frames(word address);

/* Colours as many of these bytes as lie in the first's grain, and says how many. It uses no vector registers. */
word __cordon_grain_put(word position, word lane, word most, word colour);
/* A copy of the colours of bytes that start at a grain, in no more room than their plane would take. */
void __cordon_grains_save(unsigned *copy, word position, word lane, word count);
/* The count may be less than was saved. */
void __cordon_grains_restore(const unsigned *copy, word position, word lane, word count);

static inline word width_of(word plane) { return __cordon_tag_view.widths >> 4 * plane & 15; }

/* Or 0, if the plane is not kept by the grain. That of locations comes first. */
static inline word lane_of(word plane) {
    word grained = __cordon_tag_view.grained;
    return grained >> plane & 1 ? 2 * plane + (grained % (1ul << plane) != 0) : 0;
}

static inline word tag_at(word position, word plane) {
    word lane = lane_of(plane), width = width_of(plane);
    return lane ? __cordon_grains_get(position, lane)
                : __cordon_tags_get(__cordon_tags_cell(position, plane, width), width);
}

#endif
