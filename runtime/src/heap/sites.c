/* Numbers the places that make and free blocks, so that a block can name them in a few bits. */
#include "heap.h"

#define PROBE_LIMIT 32

unsigned __cordon_intern_site(const void **table, word count, const void *site) {
    unsigned index = (unsigned)site_home(site, count);
    for (unsigned probes = 0; probes < PROBE_LIMIT; probes++, index = (index + 1) % count) {
        if (index < FIRST_SITE)
            continue;
        if (table[index] == site || (!table[index] && compare_and_swap(&table[index], NULL, site)))
            return index;
    }
    return UNKNOWN_SITE;
}

/* The entries stay taken, since blocks may still name them. */
static void forget(const void **table, word count, word lower, word upper, const void *nowhere) {
    for (word index = 0; index < count; index++)
        if ((word)table[index] >= lower && (word)table[index] < upper)
            table[index] = nowhere;
}

void __cordon_forget_sites(struct state *state, word lower, word upper) {
    forget(state->make_sites, MAKE_SITE_COUNT, lower, upper, &state->nowhere);
    forget(state->free_sites, FREE_SITE_COUNT, lower, upper, &state->nowhere);
}
