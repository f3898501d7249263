/* Finds the object at any address, and judges the accesses that the inlined test turns down. */
#include "../core.h"

/* What is known of a page is its address with these bits. */
enum { PAGE_HAS_NO_OBJECT = 1, PAGE_IS_MAPPED = 2 };
#define FACT_PAGE 4096ul

/* For code that runs before the library has started. */
static const struct __cordon_object early_null = {0, 0, (void *)1, OBJECT_NULL};
static const struct __cordon_object early_foreign = {FOREIGN_END, DEAD_LIMIT, (void *)1, OBJECT_FOREIGN};

static word *page_fact(struct state *state, word address) {
    return &state->page_facts[address / FACT_PAGE % PAGE_FACT_COUNT];
}

static word known_of_page(struct state *state, word address) {
    word difference = load_relaxed(page_fact(state, address)) ^ round_down(address, FACT_PAGE);
    return difference < FACT_PAGE ? difference : 0;
}

static void learn_of_page(struct state *state, word address, word facts) {
    store_relaxed(page_fact(state, address), round_down(address, FACT_PAGE) | known_of_page(state, address) | facts);
}

bool __cordon_is_mapped(word address) {
    unsigned char resident;
    return system_call(SYS_mincore, round_down(address, __cordon_state->page_size), 1, (word)&resident, 0) != -ENOMEM;
}

struct range __cordon_range_at(const struct ranges *ranges, word address) {
    const volatile struct range *all = (const struct range *)ranges->memory.base;
    for (;; yield()) {
        word version = load_acquire(&ranges->version), count = load_acquire(&ranges->count), low = 0, high = count;
        while (low < high) {
            word middle = (low + high) / 2;
            if (all[middle].upper <= address)
                low = middle + 1;
            else
                high = middle;
        }
        struct range range = {low < count ? all[low].lower : ~0ul, 0, NULL, NULL};
        if (low < count && range.lower <= address) {
            range.upper = all[low].upper;
            range.object = all[low].object;
        }
        __atomic_thread_fence(__ATOMIC_ACQUIRE);
        if (!(version & 1) && version == load_relaxed(&ranges->version))
            return range;
    }
}

/* A reader that races with a writer may miss the block, which only makes it foreign. */
struct hosted_block *__cordon_hosted_block(const struct state *state, word address) {
    const struct hosted_table *table = load_acquire(&state->system_heap.table);
    struct hosted_block *block = table ? load_acquire(&table->buckets[hash_bits(address, table->bits)]) : NULL;
    while (block && block->exact.lower != address)
        block = load_acquire(&block->next);
    return block;
}

static const struct __cordon_object *module_object(const struct module *module, word address) {
    word low = 0, high = module->object_count;
    while (high - low > 1) {
        word middle = (low + high) / 2;
        if (module->objects[middle]->lower <= address)
            low = middle;
        else
            high = middle;
    }
    const struct __cordon_object *object = module->objects[low];
    return object->lower <= address && address <= object->upper ? object : NULL;
}

static bool page_has_range(const struct ranges *ranges, word page) {
    return __cordon_range_at(ranges, page).lower < page + FACT_PAGE;
}

static __attribute__((noinline)) word search(struct state *state, word address) {
    const struct __cordon_object *object = NULL;
    word page = round_down(address, FACT_PAGE), facts = PAGE_HAS_NO_OBJECT;
    for (const struct module *module = load_acquire(&state->modules); module && !object; module = module->next) {
        if (address >= module->lower && address < module->upper)
            facts |= PAGE_IS_MAPPED;
        if (module->object_count && page <= module->objects_upper && page + FACT_PAGE > module->objects_lower) {
            facts &= ~(word)PAGE_HAS_NO_OBJECT;
            object = module_object(module, address);
        }
    }
    if (!object && page_has_range(&state->thread_locals, page)) {
        facts = PAGE_IS_MAPPED;
        object = __cordon_range_at(&state->thread_locals, address).object;
    }
    if (!object) {
        struct range mapping = __cordon_range_at(&state->mappings, address);
        facts |= mapping.upper ? PAGE_IS_MAPPED : 0;
        object = mapping.object;
    }
    if (object) {
        store_relaxed(&state->found[address / 8 % FOUND_COUNT], object);
        return handle_of(object);
    }
    learn_of_page(state, address, facts);
    return handle_of(known_of_page(state, address) & PAGE_IS_MAPPED ? &state->foreign : &state->forged);
}

/* An address that is not known to be mapped is called forged, at no cost: only an access to it asks the kernel. */
static inline word find_outside_heap(struct state *state, word address) {
    const struct __cordon_object *object = load_relaxed(&state->found[address / 8 % FOUND_COUNT]);
    if (likely(object && address >= object->lower && address < object->upper))
        return handle_of(object);
    if (address < DEAD_LIMIT)
        return handle_of(&state->null);
    if (unlikely(state->hosted)) {
        const struct hosted_block *block = __cordon_hosted_block(state, address);
        if (block && (block->chunk_size || !block->loose.upper))
            return handle_of(&block->loose);
    }
    word facts = known_of_page(state, address);
    if (facts & PAGE_HAS_NO_OBJECT)
        return handle_of(facts & PAGE_IS_MAPPED ? &state->foreign : &state->forged);
    return search(state, address);
}

static inline word find_ordinary(struct state *state, word address) {
    return in_heap(state, address) ? heap_handle(state, address) : find_outside_heap(state, address);
}

static __attribute__((noinline)) word find_carved(struct state *state, word address) {
    word ordinary = find_ordinary(state, address);
    const struct arena *arena = (const struct arena *)__cordon_range_at(&state->arenas, address).object;
    if (!arena || (handle_is_block(ordinary) && !handle_is_live(ordinary)))
        return ordinary;
    word granule = (address - arena->object.lower) / ARENA_GRANULE;
    /* The arena may have ended meanwhile. */
    if (granule >= load_acquire(&arena->table_size) / sizeof *arena->granules)
        return ordinary;
    const struct carved *ends_here = NULL, *carved = load_acquire(&arena->granules[granule]);
    for (; carved && carved->object.lower <= address; carved = load_acquire(&carved->next)) {
        if (address < carved->end)
            return handle_of(&carved->object);
        if (address == carved->end && carved->object.upper)
            ends_here = carved;
    }
    return ends_here ? handle_of(&ends_here->object) : ordinary;
}

word __cordon_find(word address) {
    struct state *state = __cordon_state;
    if (unlikely(!state))
        return handle_of(address < DEAD_LIMIT ? &early_null : &early_foreign);
    return unlikely(state->has_arenas) ? find_carved(state, address) : find_ordinary(state, address);
}

bool __cordon_is_rebased(word address, word handle) {
    struct state *state = __cordon_state;
    if (!handle_is_block(handle) || handle_is_live(handle) || !(handle_upper(handle) & END_MOVED) ||
        !in_heap(state, address))
        return false;
    word block = heap_handle(state, address);
    return handle_is_live(block) && span_at(state, block)->use == USE_HEAP &&
           (*block_origin(state, block) & ORIGIN_REALLOCATED);
}

/* The room at an address whose pointer tells nothing about its object. */
static word room_by_address(struct state *state, word address) {
    if (in_heap(state, address))
        return handle_room(heap_handle(state, address), address);
    if (!(known_of_page(state, address) & PAGE_IS_MAPPED)) {
        if (!__cordon_is_mapped(address))
            return 0;
        learn_of_page(state, address, PAGE_IS_MAPPED);
    }
    return handle_room(handle_of(&state->foreign), address);
}

/* Plain code may have freed the block unseen, and another may lie there now. */
static bool was_replaced(const struct hosted_block *block) {
    word header = block->loose.lower - 8;
    return block->loose.upper && (!is_readable(header) || (*(const word *)header & ~7ul) != block->chunk_size);
}

/* The room at an address that is outside its handle's own bounds. */
static word room_beyond(struct state *state, word address, word handle) {
    const struct __cordon_object *object = object_of(handle);
    switch (handle_kind(handle)) {
    case OBJECT_BLOCK:
        return __cordon_is_rebased(address, handle) ? room_by_address(state, address) : 0;
    case OBJECT_FORGED:
        return room_by_address(state, address);
    case OBJECT_MAPPING: /* A part may be left of a mapping that is gone as a whole. */
        return object->upper ? 0 : room_by_address(state, address);
    case OBJECT_HOSTED_LOOSE:
        return was_replaced((const struct hosted_block *)(object - 1)) ? room_by_address(state, address) : 0;
    case OBJECT_CARVED: {
        const struct carved *before = ((const struct carved *)object)->touches;
        return before && before->end == object->lower ? handle_room(handle_of(&before->object), address) : 0;
    }
    default:
        return 0;
    }
}

word __cordon_room(word address, word handle) {
    handle = handle ? handle : __cordon_find(address);
    word room = handle_room(handle, address);
    bool doubtful = handle_kind(handle) == OBJECT_HOSTED_LOOSE;
    if ((room && !doubtful) || !__cordon_state)
        return room;
    return larger(room, room_beyond(__cordon_state, address, handle));
}

int __cordon_permits(word address, word size, word handle) {
    return size <= __cordon_room(address, exact_handle(handle));
}

void __cordon_judge_accesses(const void *first, word address, word handle) {
    for (const struct __cordon_site *site = first;; site = (const void *)((const char *)site + site->next)) {
        if (!__cordon_permits(address + site->offset, site->size, handle))
            __cordon_bad_access(site, address + site->offset, site->size, handle);
        if (!site->next)
            return;
    }
}
