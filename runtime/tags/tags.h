/* What the files of the tag policies' run-time library share. */
#ifndef CORDON_TAGS_H
#define CORDON_TAGS_H

#include "../src/internal.h"

#include "../include/inline_tags.h"

#define MAX_PLANES 16
/* A program and the libraries that it is linked with have one copy of these. */
#define SHARED __attribute__((visibility("default")))

/* The kinds of `struct __cordon_tags_parts`. */
enum { STRINGS, VECTORS, MESSAGE, BUFFER, CURSOR, FURTHER, PRINTED, COUNTED, SCANNED, WIDE = 16 };

/* Says why the program cannot go on, and aborts. */
void __cordon_tags_give_up(const char *reason) __attribute__((noreturn));
/* Zeroed memory at `address`, or anywhere if that is 0. It costs nothing until it is used. */
word __cordon_tags_reserve(word address, word size);
void __cordon_tags_start_functions(void);
bool __cordon_tags_is_function_table(word address);
bool __cordon_tags_is_shadow(word address);
/* Four bits for each plane, from the lowest. */
word __cordon_tags_widths(void);
word __cordon_tags_next_batch(void);

#endif
