/* Changes the sorted lists of ranges that __cordon_find reads, and keeps the list of mappings. */
#include <string.h>

#include "../core.h"

static struct range *all_ranges(const struct ranges *ranges) { return (struct range *)ranges->memory.base; }

static word index_from(const struct ranges *ranges, word address) {
    word low = 0, high = ranges->count;
    while (low < high) {
        word middle = (low + high) / 2;
        if (all_ranges(ranges)[middle].lower < address)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void step_version(struct ranges *ranges) { __atomic_fetch_add(&ranges->version, 1, __ATOMIC_SEQ_CST); }

void __cordon_forget_pages(struct state *state) {
    for (word index = 0; index < PAGE_FACT_COUNT; index++)
        if (state->page_facts[index])
            store_relaxed(&state->page_facts[index], 0);
}

void __cordon_insert_range(struct state *state, struct ranges *ranges, struct range range) {
    if (!grow_region(&ranges->memory, (ranges->count + 1) * sizeof range))
        __cordon_exhausted();
    word index = index_from(ranges, range.lower);
    step_version(ranges);
    memmove(all_ranges(ranges) + index + 1, all_ranges(ranges) + index, (ranges->count - index) * sizeof range);
    all_ranges(ranges)[index] = range;
    ranges->count++;
    step_version(ranges);
    __cordon_forget_pages(state);
}

void __cordon_remove_range(struct ranges *ranges, word lower) {
    word index = index_from(ranges, lower);
    step_version(ranges);
    ranges->count--;
    memmove(all_ranges(ranges) + index, all_ranges(ranges) + index + 1, (ranges->count - index) * sizeof(struct range));
    step_version(ranges);
}

struct __cordon_object *__cordon_new_object(struct state *state, struct retired_objects *retired, word size) {
    if (retired->count <= RETIREMENT)
        return __cordon_new_record(state, size);
    struct __cordon_object *object = retired->oldest;
    retired->oldest = (struct __cordon_object *)(object->spare >> 8);
    retired->count--;
    return object;
}

void __cordon_retire_object(struct retired_objects *retired, struct __cordon_object *object) {
    store_relaxed(&object->upper, 0);
    if (retired->count++)
        retired->newest->spare |= (word)object << 8;
    else
        retired->oldest = object;
    retired->newest = object;
}

static void insert_mapping(struct state *state, word lower, word upper, bool is_file, const void *site) {
    struct __cordon_object *object = NULL;
    if (lower >= upper)
        return;
    if (is_file) {
        object = __cordon_new_object(state, &state->retired_mappings, sizeof *object);
        describe_object(object, OBJECT_MAPPING, lower, upper, site);
    }
    __cordon_insert_range(state, &state->mappings, (struct range){lower, upper, object, NULL});
}

enum cut { CUT_UNMAPPED, CUT_RESIZED, CUT_OVERLAID };

/* Pointers into a file that was unmapped as a whole are stale, so only then is its descriptor used again. */
static void cut_out(struct state *state, word lower, word upper, enum cut cut) {
    for (word start; (start = __cordon_range_at(&state->mappings, lower).lower) < upper;) {
        struct range old = __cordon_range_at(&state->mappings, start);
        const void *site = old.object ? object_site(old.object) : NULL;
        __cordon_remove_range(&state->mappings, old.lower);
        if (old.object && cut == CUT_UNMAPPED && old.lower >= lower && old.upper <= upper)
            __cordon_retire_object(&state->retired_mappings, old.object);
        else if (old.object)
            store_relaxed(&old.object->upper, 0);
        if (!old.object || cut != CUT_OVERLAID) {
            insert_mapping(state, old.lower, lower, old.object, site);
            insert_mapping(state, upper, old.upper, old.object, site);
        }
    }
}

/* Mappings that are laid over one another, as for a ring buffer, are reached through pointers to the whole. So none of
 * them is an object. */
static void add_mapping(word lower, word length, bool is_file, const void *site) {
    struct state *state = started_state();
    if (in_heap(state, lower))
        return;
    word signals = lock_heap(state), upper = lower + round_up(length, state->page_size);
    bool overlays = __cordon_range_at(&state->mappings, lower).lower < upper;
    cut_out(state, lower, upper, CUT_OVERLAID);
    if (!(is_file && overlays))
        insert_mapping(state, lower, upper, is_file, site);
    unlock_heap(state, signals);
}

void __cordon_add_file_mapping(void *start, word length, const void *site) {
    add_mapping((word)start, length, true, site);
}
void __cordon_add_anonymous_mapping(void *start, word length) { add_mapping((word)start, length, false, NULL); }

void __cordon_drop_mapping(void *start, word length) {
    struct state *state = started_state();
    if ((word)start & (state->page_size - 1))
        return;
    if (state->has_arenas)
        __cordon_drop_arenas(state, (word)start, length);
    word signals = lock_heap(state);
    cut_out(state, (word)start, (word)start + round_up(length, state->page_size), CUT_UNMAPPED);
    __cordon_forget_pages(state);
    unlock_heap(state, signals);
}

void __cordon_move_mapping(void *from, word old_length, void *to, word new_length, const void *site) {
    struct state *state = started_state();
    word signals = lock_heap(state), lower = (word)to, upper = lower + round_up(new_length, state->page_size);
    struct range old = __cordon_range_at(&state->mappings, (word)from);
    cut_out(state, (word)from, (word)from + round_up(old_length, state->page_size),
            from == to ? CUT_RESIZED : CUT_UNMAPPED);
    cut_out(state, lower, upper, CUT_OVERLAID);
    if (old.upper)
        insert_mapping(state, lower, upper, old.object, site);
    __cordon_forget_pages(state);
    unlock_heap(state, signals);
    if (from != to)
        __cordon_move_strays(lower, (word)from, smaller(old_length, new_length));
}
