/* Gives pages back to the system, and moves them from dead large blocks to new ones.
 *
 * A page fault costs twenty times as much as zeroing the page. So a few *warm* spans of dead blocks keep their pages
 * for the next large block, which gets them at its own addresses. They are given back as soon as anything else grows.
 */
#include "heap.h"

#ifndef MREMAP_DONTUNMAP
#define MREMAP_DONTUNMAP 4
#endif

/* Each move may split the kernel's record of the heap, and it allows only so many records. */
#define LARGEST_HEAP_FOR_MOVES (8ul << 30)
/* Fewer pages than this are not worth moving. */
#define SMALLEST_MOVE (32ul << 10)

void __cordon_release_memory(const struct state *state, word start, word end) {
    word first = round_up(start, state->page_size), last = round_down(end, state->page_size);
    /* Locked pages cannot be given back. */
    if (first >= last || !advise(first, last - first, MADV_DONTNEED))
        first = last = end;
    memset((void *)start, 0, first - start);
    memset((void *)last, 0, end - last);
}

/* Zeroes whole pages. Mapping them afresh also undoes whatever the program did to their protection. */
static void renew(const struct state *state, word start, word end) {
    if (start < end && !map_memory(start, end - start, MAP_FIXED))
        __cordon_release_memory(state, start, end);
}

bool __cordon_move_pages(struct state *state, word to, word from, word size) {
    if (state->cannot_move_pages || state->heap_size > LARGEST_HEAP_FOR_MOVES)
        return false;
    long result = system_call6(SYS_mremap, from, size, size, MREMAP_MAYMOVE | MREMAP_FIXED | MREMAP_DONTUNMAP, to, 0);
    state->cannot_move_pages = result == -EINVAL || result == -ENOSYS || result == -EPERM;
    /* A failed call may have unmapped its target. */
    word emptied = (word)result == to ? from : to;
    renew(state, emptied, emptied + size);
    return (word)result == to;
}

/* How much of a range, from its start, is resident and can be written. */
static word resident_size(const struct state *state, word start, word size) {
    unsigned char resident[SPAN_SIZE / 4096];
    word count = 0;
    if (system_call(SYS_mincore, start, size, (word)resident, 0))
        return 0;
    while (count * state->page_size < size && (resident[count] & 1))
        count++;
    size = count * state->page_size;
    return size >= SMALLEST_MOVE && !system_call(SYS_mprotect, start, size, PROT_READ | PROT_WRITE, 0) ? size : 0;
}

void __cordon_retire_pages(struct state *state, word block, word size) {
    word end = round_up(block + size, state->page_size), start = block;
    /* Like glibc, it keeps pages only once the program has shown that it makes such blocks again and again. */
    if (size <= state->largest_released && !state->cannot_move_pages) {
        word signals = lock_heap(state);
        for (; start < end && state->warm_count < WARM_COUNT; start += SPAN_SIZE) {
            word stop = smaller(start + SPAN_SIZE, end), warm = resident_size(state, start, stop - start);
            renew(state, start + warm, stop);
            if (warm) {
                state->warm[state->warm_count++] = (struct warm_pages){start, warm};
                span_at(state, block)->warm_spans++;
            }
        }
        unlock_heap(state, signals);
    } else if (size <= WARM_COUNT * SPAN_SIZE) {
        state->largest_released = smaller(2 * size, WARM_COUNT * SPAN_SIZE);
    }
    renew(state, start, end);
}

/* The sweep may reuse a block's addresses only when none of its pages are kept. */
static void forget_warm(struct state *state, struct warm_pages *pages) {
    span_at(state, heap_handle(state, pages->start))->warm_spans--;
    *pages = state->warm[--state->warm_count];
}

void __cordon_release_warm_pages(struct state *state) {
    while (state->warm_count > 0) {
        renew(state, state->warm[0].start, state->warm[0].start + state->warm[0].size);
        forget_warm(state, &state->warm[0]);
    }
}

static struct warm_pages *best_fit(struct state *state, word size) {
    struct warm_pages *best = state->warm;
    for (struct warm_pages *pages = best; pages < state->warm + state->warm_count; pages++)
        if (best->size < size ? pages->size > best->size : pages->size >= size && pages->size < best->size)
            best = pages;
    return best;
}

void __cordon_supply_pages(struct state *state, word block, word size, word *supplied) {
    word end = round_up(block + size, state->page_size);
    state->warm_sweeps = 0;
    for (word start = block, index = 0; start < end && state->warm_count > 0; start += SPAN_SIZE, index++) {
        word wanted = smaller(SPAN_SIZE, end - start);
        struct warm_pages *pages = best_fit(state, wanted);
        wanted = smaller(wanted, pages->size);
        supplied[index] = __cordon_move_pages(state, start, pages->start, wanted) ? wanted : 0;
        renew(state, pages->start + supplied[index], pages->start + pages->size);
        forget_warm(state, pages);
    }
}

/* The ends are left out, since they are all that is touched of a stack or of a buffer that is mostly spare. */
void __cordon_prefer_huge_pages(word block, word size) {
    word start = round_up(block + SPAN_SIZE / 2, HUGE_PAGE), end = round_down(block + size - SPAN_SIZE / 2, HUGE_PAGE);
    /* A still larger block is often a reservation, of which little is used. */
    if (start < end && size <= 256 * SPAN_SIZE)
        advise(start, end - start, MADV_HUGEPAGE);
}
