/* Detours: stand-ins for handles, which fail every inlined test because the word before them is zero.
 *
 * A handle's detour is its place in a *mirror* of its part of the address space, plus 1. A mirror holds only zeroes, and
 * is mapped a piece at a time. So a detour needs no memory of its own, and nothing has to end its life. */
#include "../core.h"

static word mirror_of(struct detours *detours, word handle) {
    word part = handle / MIRROR_SIZE + 1;
    for (word index = 1; index < detours->limit / MIRROR_SIZE; index++) {
        if (!load_relaxed(&detours->parts[index]))
            compare_and_swap(&detours->parts[index], 0, (uint32_t)part);
        if (load_relaxed(&detours->parts[index]) == part)
            return index;
    }
    __cordon_exhausted();
}

static void map_piece(struct detours *detours, word offset) {
    word piece = offset / MIRROR_PIECE, bit = 1ul << piece % 64, start = detours->base + piece * MIRROR_PIECE;
    if (load_acquire(&detours->mapped[piece / 64]) & bit)
        return;
    long result = system_call6(SYS_mmap, start, MIRROR_PIECE, PROT_READ,
                               MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED_NOREPLACE, -1ul, 0);
    /* Another thread may have been quicker, and then an old kernel takes the address as a hint. */
    if ((word)result != start && (word)result < -4096ul)
        unmap_memory((word)result, MIRROR_PIECE);
    if ((word)result != start && !is_readable(start))
        __cordon_exhausted();
    __atomic_fetch_or(&detours->mapped[piece / 64], bit, __ATOMIC_RELEASE);
}

word __cordon_detour(word handle) {
    struct state *state = __cordon_state;
    if (!handle || handle_is_detour(handle) || unlikely(!state))
        return handle;
    struct detours *detours = &state->detours;
    word offset = mirror_of(detours, handle) * MIRROR_SIZE + handle % MIRROR_SIZE + 1;
    map_piece(detours, offset - 8);
    map_piece(detours, offset + 7);
    word detour = detours->base + offset;
    /* A sweep that stops this thread from here on finds the detour in a register. */
    __asm__ volatile("" : "+r"(detour) : : "memory");
    note_detour(state);
    signal_fence();
    if (!load_acquire(&state->strays.exist))
        __cordon_set_strays_exist(state, true);
    return detour;
}

word __cordon_detour_at(word location, word value) { return __cordon_detour(__cordon_stray_at(location, value)); }

/* It must not read the descriptor: the host may have moved the call above the stores that fill in a local's. */
word __cordon_detour_below(word handle) {
    const struct state *state = __cordon_state;
    /* No inlined test passes for these as they are. */
    bool always_fails = state && (handle == handle_of(&state->null) || handle == handle_of(&state->forged));
    return always_fails ? handle : __cordon_detour(handle);
}

word __cordon_end_detour(word handle) { return exact_handle(handle); }
