/* Finds the dead blocks.
 *
 * The survey marks each candidate for reuse in its span's bitmap, and every 16 bytes of it in the *marks*. Scanning a
 * word is then one test, which hardly ever succeeds. */
#include "heap.h"

/* Up to this stride, reading every end word in a row is quicker than picking out the slots in use. */
#define DENSE_STRIDE 256

static word *marks(const struct state *state) { return (word *)state->marks.base; }

static void note_marked_spans(struct state *state, word first, word last) {
    for (word index = first; index <= last && index < first + 256; index++)
        state->sweep.scan.marked_spans[index / 32 % 8] |= 1u << index % 32;
}

static void set_bits(word *bits, word first, word last, bool value) {
    word head = ~0ul << first % 64, tail = ~0ul >> (63 - last % 64), fill = -(word)value;
    word *start = bits + first / 64, *end = bits + last / 64;
    if (start < end) {
        *start ^= (*start ^ fill) & head;
        memset(start + 1, (int)fill, (word)(end - start - 1) * sizeof *bits);
        head = ~0ul;
    }
    *end ^= (*end ^ fill) & head & tail;
}

void __cordon_set_marks(struct state *state, word start, word size, bool marked) {
    word last = start + size - 1;
    set_bits(marks(state), (start - state->heap_base) / 16, (last - state->heap_base) / 16, marked);
    if (marked)
        note_marked_spans(state, span_index(state, start), span_index(state, last));
}

/* Pages of marks that were never written stay unmapped, and those of a big heap go back to the system. */
void __cordon_clear_marks(struct state *state) {
    word size = state->sweep.span_count * MARKS_SIZE;
    memset(state->sweep.scan.marked_spans, 0, sizeof state->sweep.scan.marked_spans);
    if (size > SPAN_SIZE) {
        __cordon_release_memory(state, state->marks.base, state->marks.base + size);
        return;
    }
    for (word index = 0; index < state->sweep.span_count; index++) {
        const struct span *span = &state->spans[index];
        word used = span->kind == SPAN_SMALL ? span->first + (word)span->untouched * span->stride
                                             : span->first + ((word)span->length << SPAN_SHIFT);
        if (span->has_candidates)
            __cordon_set_marks(state, span->first, used - span->first, false);
    }
}

/* Shifts in whether the end word at `place` is that of a dead block. */
static inline word add_if_dead(word bits, word place) {
    word end = load_relaxed((const word *)place) - UNKNOWN_SITE;
#ifdef __x86_64__
    __asm__("cmp %2, %1; adc %0, %0" : "+r"(bits) : "r"(end), "i"(DEAD_LIMIT - UNKNOWN_SITE) : "cc");
    return bits;
#else
    return 2 * bits + (end < DEAD_LIMIT - UNKNOWN_SITE);
#endif
}

word __cordon_dead_among(word base, word stride, word slots) {
    word dead = 0, place = (word)end_word(base);
    if (slots != ~0ul || stride > DENSE_STRIDE) {
        for (; slots; slots &= slots - 1)
            dead |= slots & -slots & -add_if_dead(0, place + (word)__builtin_ctzl(slots) * stride);
        return dead;
    }
    /* It goes up through memory, which the processor fetches ahead. */
    for (unsigned first = 0; first < 64; first += 8, place += 8 * stride) {
        word eight = 0;
#pragma GCC unroll 8
        for (word slot = 8; slot-- > 0;)
            eight = add_if_dead(eight, place + slot * stride);
        dead |= eight << first;
    }
    return dead;
}

/* `first` and `length` are the first mark and the marks of one slot. */
static void mark_slots(word *bits, word first, word length, word slots) {
    while (slots) {
        unsigned start, count = take_run(&slots, &start);
        word bit = first + start * length, total = count * length;
        if (total > 64) {
            set_bits(bits, bit, bit + total - 1, true);
            continue;
        }
        word run = ~0ul >> (64 - total);
        bits[bit / 64] |= run << bit % 64;
        bits[bit / 64 + 1] |= run >> 1 >> (63 - bit % 64);
    }
}

static void survey_small(struct state *state, struct span *span) {
    const word *available = available_slots(state, span);
    word *candidates = candidate_slots(state, span), touched = load_acquire(&span->untouched), stride = span->stride;
    store_relaxed(&span->spared, 0);
    /* The next `free` here takes the slow way, and says that there is something to find again. */
    store_relaxed(&span->may_have_dead, span->use == USE_LOCAL);
    __atomic_store_n(&span->quick_reciprocal, 0, __ATOMIC_SEQ_CST);
    for (word index = 0; index * 64 < touched; index++) {
        word base = span->first + index * 64 * stride;
        word used = ~load_acquire(&available[index]) & slots_before(touched, index);
        word dead = used ? __cordon_dead_among(base, stride, used) : 0;
        if (dead) {
            candidates[index] = dead;
            span->has_candidates = true;
            mark_slots(marks(state), (base - state->heap_base) / 16, stride / 16, dead);
        }
    }
    if (span->has_candidates)
        note_marked_spans(state, (word)(span - state->spans), (word)(span - state->spans));
}

/* The program may be running. A block that is dead and not available stays so until this sweep says otherwise. */
void __cordon_survey_span(struct state *state, struct span *span) {
    unsigned kind = load_acquire(&span->kind);
    if (kind == SPAN_SMALL && load_relaxed(&span->may_have_dead)) {
        survey_small(state, span);
    } else if (kind == SPAN_LARGE && load_acquire(&span->released) && !load_acquire(&span->warm_spans)) {
        span->has_candidates = true;
        __cordon_set_marks(state, span->first, (word)span->length << SPAN_SHIFT, true);
    }
}
