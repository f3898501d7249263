/* What the files of the tag policies' run-time library share. Its state is visible, so that a program and the
 * libraries that it is linked with have one copy. */
#ifndef CORDON_TAGS_H
#define CORDON_TAGS_H

#include "../src/internal.h"

#include "../include/inline_tags.h"

#define SHARED __attribute__((visibility("default")))

/* The kinds of `struct __cordon_tags_parts`. */
enum { STRINGS, VECTORS, MESSAGE, BUFFER, CURSOR, FURTHER, PRINTED, COUNTED, SCANNED, WIDE = 16 };

/* Says why the program cannot go on, and aborts. */
void __cordon_tags_give_up(const char *reason) __attribute__((noreturn));
bool __cordon_tags_is_shadow(word address);

#endif
