/* The set of functions that keep tags, by address. Any other is foreign. */
#include "tags.h"

#define TABLE_BITS 19
#define TABLE_SIZE (1ul << TABLE_BITS)

/* Only constructors add to it, and the dynamic linker runs those one at a time. */
SHARED struct {
    word count;
    struct known_function {
        word address, entry;
    } slots[TABLE_SIZE];
} __cordon_tag_functions;

/* Neighbours in the code stay neighbours here, so that few pages are touched. */
static struct known_function *slot_for(word address) {
    for (word index = address >> 5;; index++) {
        struct known_function *slot = &__cordon_tag_functions.slots[index % TABLE_SIZE];
        if (!slot->address || slot->address == address)
            return slot;
    }
}

void __cordon_tags_add_function(const void *address, const void *entry) {
    struct known_function *slot = slot_for((word)address);
    /* The function's own file knows that it needs no wrapper. */
    if (slot->address && entry != address)
        return;
    if (!slot->address && ++__cordon_tag_functions.count > TABLE_SIZE / 2)
        __cordon_tags_give_up("this program has too many functions to be tagged");
    slot->entry = (word)entry;
    __atomic_store_n(&slot->address, (word)address, __ATOMIC_RELEASE);
}

word __cordon_tags_find_function(word address) { return slot_for(address)->entry; }

void *__cordon_tags_callee(const void *address) {
    return (void *)(__cordon_tags_find_function((word)address) ?: (word)address);
}
