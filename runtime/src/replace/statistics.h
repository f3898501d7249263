/* The rest of glibc's allocator, for each file that replaces `malloc`: a static link that called one of these would
 * otherwise take glibc's `malloc` too. Cordon's heaps have no settings and keep no statistics. */
#include <errno.h>
#include <malloc.h>
#include <stdio.h>

#include "../internal.h"

/* The including file defines it. */
static word heap_size(void);

REPLACES int mallopt(UNUSED int parameter, UNUSED int value) { return 1; }
REPLACES struct mallinfo mallinfo(void) { return (struct mallinfo){0}; }
#if __GLIBC_PREREQ(2, 33)
REPLACES struct mallinfo2 mallinfo2(void) { return (struct mallinfo2){.arena = heap_size()}; }
#endif
REPLACES void malloc_stats(void) {}

REPLACES int malloc_info(int options, FILE *stream) {
    if (options) {
        errno = EINVAL;
        return -1;
    }
    return fputs("<malloc version=\"1\">\n</malloc>\n", stream) < 0 ? -1 : 0;
}
