/* Places the heap in the address space, grows it, and hands out its spans.
 *
 * The heap and each of its side tables start at a fixed distance from one random address, far from where the kernel
 * puts other mappings, and grow in place. Nothing is reserved. An unused span holds only zeroes, but for its last word.
 */
#include <sys/auxv.h>

#include "heap.h"

#define LARGEST_HEAP (1ul << 40)

void __cordon_set_span_entry(struct state *state, word index, word multiplier, word stride) {
    store_relaxed(&state->table[index].multiplier, multiplier);
    store_relaxed(&state->table[index].stride, stride);
}

static void set_unused(struct state *state, word index) {
    __cordon_set_span_entry(state, index, reciprocal_of(span_address(state, index)), handle_of(&state->forged));
    state->spans[index].kind = SPAN_UNUSED;
    state->spans[index].has_candidates = state->spans[index].has_short_tail = false;
    state->spans[index].quick_reciprocal = 0;
}

void __cordon_publish_view(const struct state *state, struct __cordon_view *view) {
    view->first_span = state->heap_base >> SPAN_SHIFT;
    view->spans = state->table;
    view->stray_filter = state->strays.filter;
    /* Only __cordon_find knows the objects of a program's own allocator. */
    word count = state->has_arenas ? 0 : state->heap_size >> SPAN_SHIFT, quiet = load_relaxed(&view->quiet_span_count);
    store_release(&view->span_count, count);
    view->null_handle = handle_of(&state->null);
    view->foreign_handle = handle_of(&state->foreign);
    view->page_facts = state->hosted ? NULL : state->page_facts;
    store_release(&view->found, state->has_arenas ? NULL : (const void *)state->found);
    /* Another thread may be making the first stray record, and its zero must stand. */
    if (quiet)
        compare_and_swap(&view->quiet_span_count, quiet, count);
}

static bool grow_to(struct state *state, word count) {
    if (!grow_region(&state->table_memory, count * sizeof *state->table) ||
        !grow_region(&state->span_memory, count * sizeof *state->spans) ||
        !grow_region(&state->block_memory, count * SPAN_SIZE) || !grow_region(&state->side, count * SIDE_SIZE) ||
        !grow_region(&state->marks, count * MARKS_SIZE + 8))
        return false;
    for (word index = state->heap_size >> SPAN_SHIFT; index < count; index++)
        set_unused(state, index);
    store_release(&state->heap_size, count << SPAN_SHIFT);
    for (struct module *module = state->modules; module; module = module->next)
        __cordon_publish_view(state, module->view);
    return true;
}

static bool ensure_spans(struct state *state, word count) {
    word present = state->heap_size >> SPAN_SHIFT;
    return count <= present || grow_to(state, count + 3) || grow_to(state, count);
}

static word place_region(struct region *region, word base, word limit) {
    *region = (struct region){base, 0, limit};
    return base + round_up(limit, SPAN_SIZE) + SPAN_SIZE;
}

bool __cordon_place_heap(struct state *state) {
    /* The stack is near the top of the address space, whose size differs between kernels. */
    word top = larger(1ul << (63 - __builtin_clzl((word)__builtin_frame_address(0))), 1ul << 38);
    top = smaller(top, 1ul << 46);
    word limit = smaller(top / 4, LARGEST_HEAP), count = limit >> SPAN_SHIFT, random = 0;
    const word *entropy = (const word *)getauxval(AT_RANDOM);
    if (entropy) /* glibc makes its secrets from these bytes, so only a digest of them may show. */
        random = hash_bits(hash_bits(entropy[0], 40) * (entropy[1] | 1), 30);
    for (int attempt = 0; attempt < 16; attempt++, random = hash_bits(random + 1, 30)) {
        word next = state->heap_base = round_down(top / 4 + random * SPAN_SIZE % (top / 4), 2 * SPAN_SIZE);
        next = place_region(&state->block_memory, next, limit);
        next = place_region(&state->side, next, count * SIDE_SIZE);
        next = place_region(&state->marks, next, count * MARKS_SIZE + SPAN_SIZE);
        next = place_region(&state->span_memory, next, count * sizeof *state->spans);
        next = place_region(&state->table_memory, next, count * sizeof *state->table);
        next = place_region(&state->strays.records, next, limit / 16);
        next = place_region(&state->mappings.memory, next, limit / 256);
        next = place_region(&state->thread_locals.memory, next, limit / 256);
        state->detours.base = place_region(&state->arenas.memory, next, limit / 256);
        state->detours.limit = limit + (MIRROR_COUNT * MIRROR_SIZE - LARGEST_HEAP);
        state->table = (struct __cordon_span *)state->table_memory.base;
        state->spans = (struct span *)state->span_memory.base;
        /* Span 0 stays unused: it holds the end word of a large block in the next. */
        state->first_unused = 1;
        if (grow_to(state, 2))
            return true;
    }
    return false;
}

bool __cordon_spans_are_free(struct state *state, word index, word count) {
    word present = state->heap_size >> SPAN_SHIFT;
    for (word next = index; next < smaller(index + count, present); next++)
        if (state->spans[next].kind != SPAN_UNUSED)
            return false;
    return ensure_spans(state, index + count);
}

static word find_spans(struct state *state, word count, word align) {
    word present = state->heap_size >> SPAN_SHIFT, start = state->first_unused;
    for (word index = start; index < present; index++) {
        const struct span *span = &state->spans[index];
        if (span->kind != SPAN_UNUSED) {
            index += span->kind == SPAN_LARGE ? span->length - 1 : 0;
            state->first_unused = start == state->first_unused && state->spans[start].kind != SPAN_UNUSED
                                      ? index + 1
                                      : state->first_unused;
            start = index + 1;
        } else if (round_up(span_address(state, start), align) + (count << SPAN_SHIFT) <=
                   span_address(state, index + 1)) {
            break;
        }
    }
    return span_index(state, round_up(span_address(state, start), align));
}

word __cordon_take_spans(struct state *state, word count, word align, word headroom) {
    word index = find_spans(state, count + headroom, align);
    return ensure_spans(state, index + count) ? index : 0;
}

/* The caller has zeroed them. */
void __cordon_return_spans(struct state *state, word index, word count) {
    for (word next = index; next < index + count; next++)
        set_unused(state, next);
    state->first_unused = smaller(state->first_unused, index);
}
