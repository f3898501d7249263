/* `qsort` of an array whose value tags differ, and so must move with their elements. */
#include <stdlib.h>
#include <string.h>

#include "tags.h"

/* A comparison for `qsort` ignores the third argument. */
struct ordering {
    int (*compare)(const void *, const void *, void *);
    void *context;
};

#define EACH_PLANE(plane, planes)                                                                                      \
    for (word rest = planes, plane; rest && (plane = (word)__builtin_ctzl(rest), true); rest &= rest - 1)

word __cordon_tags_are_mixed(const volatile void *base, word count, word size, word planes) {
    word total = array_size(count, size);
    /* The guard of the call itself reports an array that is too short. */
    if (count < 2 || total >> 40)
        return false;
    EACH_PLANE(plane, planes) {
        word lane = lane_of(plane), width = width_of(plane), first = tag_at(__cordon_tags_position((word)base), plane);
        for (word done = 0, step; done < total; done += step) {
            word position = __cordon_tags_position((word)base + done);
            step = __cordon_tags_step(total - done);
            if (lane ? __cordon_grains_span(position, lane, step, first) != step
                     : __cordon_tags_differences(__cordon_tags_cell(position, plane, width), step * width,
                                                 __cordon_tags_spread(first, width)))
                return true;
        }
    }
    return false;
}

static int compare_indirectly(const void *a, const void *b, void *context) {
    const struct ordering *ordering = context;
    return ordering->compare(*(char *const *)a, *(char *const *)b, ordering->context);
}

static void move(char *to, const char *from, word size, word planes) {
    if (__cordon_view.strays_exist)
        __cordon_stray_copy((word)to, (word)from, size);
    EACH_PLANE(plane, planes) __cordon_tags_move((word)to, (word)from, size, plane, width_of(plane), 0);
    memcpy(to, from, size);
}

/* The elements stay in place while they are compared, so that the comparison finds their tags. */
void __cordon_tags_sort(const volatile void *base, word count, word size, word planes, const void *compare,
                        const volatile void *context) {
    char **order = malloc(count * (sizeof *order + size));
    if (!order)
        __cordon_tags_give_up("there is no memory to sort an array with its tags");
    for (word index = 0; index < count; index++)
        order[index] = (char *)base + index * size;
    struct ordering ordering = {compare, (void *)context};
    qsort_r(order, count, sizeof *order, compare_indirectly, &ordering);
    char *sorted = (char *)(order + count);
    for (word index = 0; index < count; index++)
        move(sorted + index * size, order[index], size, planes);
    move((char *)base, sorted, count * size, planes);
    __cordon_tags_wipe((word)sorted, count * size);
    free(order);
}
