/* The set of functions that keep tags, by address. Any other is foreign. */
#include "tags.h"

/* `__cordon_tags_find_function` knows this, and the hash. */
#define TABLE_SIZE (1ul << 20)

/* It is mapped, so that sweeps pass it by. Only constructors add to it, and those run one at a time. */
SHARED struct function_table {
    word count;
    struct __cordon_tagged_function slots[TABLE_SIZE];
} *__cordon_tag_functions;
struct __cordon_tagged_function *__cordon_tagged_functions;

void __cordon_tags_start_functions(void) {
    if (!__cordon_tag_functions)
        __cordon_tag_functions = (struct function_table *)__cordon_tags_reserve(0, sizeof *__cordon_tag_functions);
    __cordon_tagged_functions = __cordon_tag_functions->slots;
}

bool __cordon_tags_is_function_table(word address) {
    return address - (word)__cordon_tag_functions < sizeof *__cordon_tag_functions;
}

/* Neighbours in the code stay neighbours here, so that few pages are touched. */
static struct __cordon_tagged_function *slot_for(word address) {
    for (word index = address >> 4;; index++) {
        struct __cordon_tagged_function *slot = &__cordon_tagged_functions[index % TABLE_SIZE];
        if (!slot->address || slot->address == address)
            return slot;
    }
}

void __cordon_tags_add_function(const void *address, const void *entry) {
    struct __cordon_tagged_function *slot = slot_for((word)address);
    /* The function's own file knows that it needs no wrapper. */
    if (slot->address && entry != address)
        return;
    if (!slot->address && ++__cordon_tag_functions->count > TABLE_SIZE / 2)
        __cordon_tags_give_up("this program has too many functions to be tagged");
    slot->entry = (word)entry;
    __atomic_store_n(&slot->address, (word)address, __ATOMIC_RELEASE);
}

word __cordon_tags_search_functions(word address) { return slot_for(address)->entry; }

/* Only an indirect call goes to a wrapper. */
word __cordon_tags_learn(word *is_known, word address) {
    bool keeps_tags = address && slot_for(address)->entry == address;
    if (keeps_tags)
        __atomic_store_n(is_known, 1, __ATOMIC_RELAXED);
    return keeps_tags;
}
