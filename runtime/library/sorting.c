/* `qsort` of an array that holds stray pointers, whose records must move with their elements. */
#include <stdlib.h>

#include "argument.h"

/* A comparison for `qsort` ignores the third argument. */
struct ordering {
    int (*compare)(const void *, const void *, void *);
    void *context;
};

static bool holds_strays(const char *base, word size) {
    word first = -(word)base % sizeof(void *);
    for (word offset = first; offset + sizeof(void *) <= size; offset += sizeof(void *))
        if (stored_argument(base + offset).handle)
            return true;
    return false;
}

static int compare_indirectly(const void *a, const void *b, void *context) {
    const struct ordering *ordering = context;
    return ordering->compare(*(char *const *)a, *(char *const *)b, ordering->context);
}

static void move(void *to, const void *from, word size) {
    __cordon_stray_copy((word)to, (word)from, size);
    memcpy(to, from, size);
}

/* The elements stay in place while they are compared, so that the comparison finds their records. */
int __cordon_sort_strays(const void *base, word count, word size, const void *compare, const void *context) {
    if (!__cordon_view.strays_exist || !holds_strays(base, count * size))
        return 0;
    const char **order = malloc(count * (sizeof *order + size));
    if (!order)
        return 0;
    for (word index = 0; index < count; index++)
        order[index] = (const char *)base + index * size;
    struct ordering ordering = {compare, (void *)context};
    qsort_r(order, count, sizeof *order, compare_indirectly, &ordering);
    char *sorted = (char *)(order + count);
    for (word index = 0; index < count; index++)
        move(sorted + index * size, order[index], size);
    move((void *)base, sorted, count * size);
    free(order);
    return 1;
}
