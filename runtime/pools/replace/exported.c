/* The replacements again, for a link that would hide them. ../../src/replace/exported.c says how it works. */
#include "replacement.c"

__asm__(".irp name, malloc, free, calloc, realloc, memalign, aligned_alloc, valloc, pvalloc, posix_memalign, "
        "malloc_usable_size\n"
        ".symver \\name, \\name@@@\n"
        ".endr");
