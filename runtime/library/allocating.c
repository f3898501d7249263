/* The C library's other ways to get memory, in terms of the run-time library's blocks and mappings. */
#include <errno.h>
#include <sys/mman.h>
#include <unistd.h>

#include "argument.h"

void *__cordon_duplicate(const char *string, word length, const void *site) {
    char *copy = __cordon_own_malloc(length + 1, site);
    if (copy)
        *(char *)mempcpy(copy, string, length) = 0;
    return copy;
}

/* A name of its own lets the link wrap it and not `strndup`. */
void *__cordon_strdup(const char *string, word length, const void *site) __attribute__((alias("__cordon_duplicate")));

int __cordon_posix_memalign(void *result, word align, word size, const void *site) {
    if (!is_valid_alignment(align))
        return EINVAL;
    void *block = __cordon_memalign(align, size, site);
    if (!block)
        return ENOMEM;
    *(void **)result = block;
    return 0;
}

void __cordon_mapped(const void *site, const void *start, word length, int flags) {
    if (start == MAP_FAILED)
        return;
    if (flags & MAP_ANONYMOUS)
        __cordon_add_anonymous_mapping((void *)start, length);
    else
        __cordon_add_file_mapping((void *)start, length, site);
}

void __cordon_unmapping(const void *start, word length) {
    /* The system refuses any other range, which then stays mapped. */
    if (length && length < 1ul << 56 && (word)start % getpagesize() == 0)
        __cordon_drop_mapping((void *)start, length);
}

void __cordon_remapped(const void *site, const void *from, word old_length, const void *to, word length) {
    if (to != MAP_FAILED)
        __cordon_move_mapping((void *)from, old_length, (void *)to, length, site);
}
