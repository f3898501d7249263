/* Passes, without the rule, the common accesses that a quick test is too strict for.
 *
 * This file and all that it calls use no vector registers, so assembly reaches it without saving those. */
#include <errno.h>

#include "../src/heap/heap.h"
#include "tags.h"

#define STACK_REACH (8ul << 20)
/* The C library's other thread-locals are so near `errno`, and no frame is. */
#define ERRNO_REACH 256

extern void *__libc_stack_end;

int __cordon_tags_is_errno(word address, word size) {
    return size <= sizeof errno && address - (word)&errno <= sizeof errno - size;
}

static bool is_near_errno(word address) { return address - (word)&errno + ERRNO_REACH <= 2 * ERRNO_REACH; }

static bool is_in_other_stack(const struct state *state, word address) {
    for (const struct thread *thread = load_acquire(&state->threads); thread; thread = thread->next)
        if (thread->key && thread->key != thread_pointer() && thread->stack_top - address <= STACK_REACH)
            return true;
    return false;
}

bool __cordon_tags_is_in_frames(word address) {
    word here = (word)__builtin_frame_address(0), top = (word)__libc_stack_end;
    return address - here < STACK_REACH && (here >= top || address < top) && !is_near_errno(address);
}

static bool is_untagged(const struct __cordon_tags_check *check, word position) {
    word size = check->size, lane = check->lane, planes = check->planes;
    if (lane && size <= 8 && !(__cordon_grain(position, lane)->four | __cordon_grain(position + size - 1, lane)->four))
        planes &= ~(1ul << lane / 2);
    for (; planes; planes &= planes - 1)
        for (word index = 0; index < size; index++)
            if (tag_at(position + index, (word)__builtin_ctzl(planes)))
                return false;
    return true;
}

static bool is_ordinary(word address) {
    /* Lines that were mapped and held no tags. One that has been unmapped since faults, as it would unguarded. */
    static word known_lines[256];
    word line = round_down(address, 16), *known = &known_lines[line / 16 % 256];
    if (__cordon_tags_is_in_frames(address))
        return false;
    if (load_relaxed(known) == line)
        return true;
    if (__cordon_tags_is_shadow(line) || __cordon_tags_is_shadow(line + 15) || !__cordon_room(address, 0))
        return false;
    store_relaxed(known, line);
    return true;
}

static __attribute__((noinline)) void add_to_cache(const struct state *state, const struct __cordon_tags_check *check,
                                                   word address, word position) {
    /* Another thread's stack looks like any foreign memory, but its locals come and go. */
    if (!is_near_errno(address) && is_in_other_stack(state, address))
        return;
    for (word index = 0, width = width_of(check->cache); index < check->size; index++) {
        char *cell = __cordon_tags_cell(position + index, check->cache, width);
        __cordon_tags_put(cell, width, __cordon_tags_get(cell, width) | check->members);
    }
}

static bool passes_foreign(const struct __cordon_tags_check *check, word address, word position) {
    const struct state *state = __cordon_state;
    word size = check->size;
    if (address < DEAD_LIMIT || !is_untagged(check, position))
        return false;
    if (in_heap(state, address))
        return check->passes_foreign && handle_room(heap_handle(state, address), address) >= size;
    bool is_errno = check->passes_errno != check->passes_foreign && __cordon_tags_is_errno(address, size);
    if (!(is_errno ? check->passes_errno : check->passes_foreign) || !is_ordinary(address))
        return false;
    if (check->members)
        add_to_cache(state, check, address, position);
    return true;
}

int __cordon_tags_excuses(const struct __cordon_tags_check *check, word address, word first, word others) {
    word bias = check->size && !(address >> 48) ? __cordon_tag_view.biases[address >> __cordon_tag_view.chunk_bits] : 0;
    if (!bias)
        return false;
    word position = address + bias, colour = check->lane ? __cordon_grains_get(position, check->lane) : 0;
    if (!colour)
        return !first && !others && passes_foreign(check, address, position);
    bool suits = first ? colour == first : check->passes_coloured && !others && colour >= COLOUR_BATCH;
    /* A lane of locations has each colour on one object, so the ends tell. */
    return suits && __cordon_grains_get(position + check->size - 1, check->lane) == colour;
}

/* For stub_x86_64.S. */
int __cordon_tags_excuses_pushed(const struct __cordon_tags_check *check, const word *pushed) {
    return __cordon_tags_excuses(check, pushed[2], check->inputs > 0 ? pushed[3] : 0,
                                 check->inputs > 1 ? pushed[4] : 0);
}
