/* The bounds of the sections that guarded objects add to. Both are null where there is no such section. */
#ifndef CORDON_SECTIONS_H
#define CORDON_SECTIONS_H

#include "internal.h"

#define SECTION_BOUNDS(type, name)                                                                                     \
    extern type __start_##name[] __attribute__((weak, visibility("hidden"))),                                          \
        __stop_##name[] __attribute__((weak, visibility("hidden")))

typedef void (*thread_local_lister)(void);

SECTION_BOUNDS(const struct __cordon_object, cordon_objects);
SECTION_BOUNDS(const struct __cordon_function, cordon_functions);
SECTION_BOUNDS(const thread_local_lister, cordon_thread_locals);
SECTION_BOUNDS(const char, cordon_recover);

#endif
