/* The replacements again, for a link that would hide them from the C library. This object is in no archive, so
 * `--exclude-libs` passes it by, and GNU ld's version scripts leave alone a name that has a version, even an empty one.
 */
#include "replace_malloc.c"
#include "replace_threads.c"

__asm__(".irp name, malloc, free, calloc, realloc, reallocarray, memalign, aligned_alloc, valloc, pvalloc, "
        "posix_memalign, malloc_usable_size, malloc_trim, pthread_create, thrd_create\n"
        ".symver \\name, \\name@@@\n"
        ".endr");
