/* Judges the accesses that one merged check stands for. */
#include "internal.h"

void __cordon_judge_accesses(const void *first, word address, word handle) {
    const struct __cordon_site *site = first;
    for (;;) {
        if (!__cordon_permits(address + site->offset, site->size, handle))
            __cordon_bad_access(site, address + site->offset, site->size, handle);
        if (!site->next)
            return;
        site = (const void *)((const char *)site + site->next);
    }
}
