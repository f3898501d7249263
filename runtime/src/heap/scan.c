/* Spares the marked blocks that some word points to. */
#include "heap.h"

#ifdef __x86_64__
#include <cpuid.h>
#endif

/* Up to this stride, live blocks are copied side by side and scanned in batches. */
#define PACKED_STRIDE 512

static __attribute__((noinline, cold)) void spare(struct state *state, word address) {
    word block = heap_handle(state, address);
    __cordon_set_marks(state, block, slot_size(state, block), false);
    __cordon_keep_pointed_to(state, address);
}

static void scan_singly(struct state *state, const word *next, const word *end) {
    word base = state->heap_base, size = state->sweep.span_count << SPAN_SHIFT;
    const word *bits = (const word *)state->marks.base;
#pragma GCC unroll 4
    for (; next < end; next++) {
        /* A branch on whether it points into the heap would be mispredicted too often. Nothing at `size` is marked. */
        word offset = smaller(load_relaxed(next) - base, size);
        if (unlikely(bits[offset / 16 / 64] >> (offset / 16 % 64) & 1))
            spare(state, base + offset);
    }
}

#ifdef __x86_64__
#define WITH_VECTORS __attribute__((target("avx2,bmi2,popcnt")))
/* The numbers of marks must fit in a lane. */
#define LARGEST_HEAP_FOR_VECTORS (32ul << 30)
#define GROUP 32

typedef word four_words __attribute__((vector_size(32), aligned(8)));
typedef long four_longs __attribute__((vector_size(32)));
typedef uint32_t eight_lanes __attribute__((vector_size(32), aligned(4)));
typedef int eight_ints __attribute__((vector_size(32)));
typedef float eight_floats __attribute__((vector_size(32)));

/* These two are in assembly because <immintrin.h> takes longer to compile than the rest of the heap. */
static inline WITH_VECTORS eight_lanes permute(eight_lanes values, eight_lanes order) {
    __asm__("vpermd %1, %2, %0" : "=x"(values) : "x"(values), "x"(order));
    return values;
}

static inline WITH_VECTORS eight_lanes widen(const uint8_t (*bytes)[8]) {
    eight_lanes lanes;
    __asm__("vpmovzxbd %1, %0" : "=x"(lanes) : "m"(*bytes));
    return lanes;
}

static bool has_vectors(struct scan *scan) {
    if (likely(scan->has_vectors))
        return scan->has_vectors > 0;
    unsigned a, b, c, d, saved = 0;
    __cpuid(1, a, b, c, d);
    if ((c & bit_OSXSAVE) && (c & bit_AVX) && (c & bit_POPCNT))
        __asm__ volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
    bool has = (saved & 6) == 6 && __get_cpuid_count(7, 0, &a, &b, &c, &d) && (b & bit_AVX2) && (b & bit_BMI2);
    for (unsigned set = 0; has && set < 256; set++)
        for (unsigned rest = set, count = 0; rest; rest &= rest - 1)
            scan->lanes[set][count++] = (uint8_t)__builtin_ctz(rest);
    scan->has_vectors = has ? 1 : -1;
    return has;
}

/* Text and numbers hardly ever pass this. */
static inline WITH_VECTORS bool group_points_into(const word *group, word base, word size) {
    const word sign = 1ul << 63;
    four_longs inside = {0};
#pragma GCC unroll 8
    for (unsigned index = 0; index < GROUP; index += 4)
        inside |= (four_longs)(*(const four_words *)(group + index) + (sign - base)) < (long)(sign + size);
    return __builtin_ia32_movmskps256((eight_floats)inside);
}

/* Lists the marks that eight words point to, but for those in spans that have none set. */
static inline WITH_VECTORS uint32_t *list_suspects(const struct scan *scan, uint32_t *list, const word *words,
                                                   word base, word size, eight_lanes marked_spans) {
    eight_floats first = (eight_floats)((*(const four_words *)words - base) / 16);
    eight_floats second = (eight_floats)((*(const four_words *)(words + 4) - base) / 16);
    eight_lanes marks = (eight_lanes)__builtin_ia32_shufps256(first, second, 0x88);
    eight_lanes excess = (eight_lanes)__builtin_ia32_shufps256(first, second, 0xdd), spans = marks >> (SPAN_SHIFT - 4);
    eight_lanes in_marked_span = permute(marked_spans, spans / 32) << (~spans % 32);
    eight_ints in_heap = (excess == 0) & ((eight_ints)spans < (int)(size >> SPAN_SHIFT));
    unsigned set = (unsigned)__builtin_ia32_movmskps256((eight_floats)(in_marked_span & (eight_lanes)in_heap));
    *(eight_lanes *)list = permute(marks, widen(&scan->lanes[set]));
    return list + __builtin_popcount(set);
}

/* Gives where it stopped, which is less than a group from the end. */
static WITH_VECTORS const word *scan_in_groups(struct state *state, const word *next, const word *end) {
    struct scan *scan = &state->sweep.scan;
    word base = state->heap_base, size = state->sweep.span_count << SPAN_SHIFT, skimmed = 0;
    const uint32_t *bits = (const uint32_t *)state->marks.base;
    while (end - next >= GROUP) {
        const word *stop = next + smaller(round_down((word)(end - next), GROUP), SCAN_BATCH);
        eight_lanes marked_spans = *(const eight_lanes *)scan->marked_spans;
        uint32_t *listed = scan->suspects;
        for (; next < stop; next += GROUP) {
            if (!group_points_into(next, base, size)) {
                skimmed += GROUP * sizeof *next;
                continue;
            }
#pragma GCC unroll 4
            for (unsigned index = 0; index < GROUP; index += 8)
                listed = list_suspects(scan, listed, next + index, base, size, marked_spans);
        }
#pragma GCC unroll 4
        for (const uint32_t *mark = scan->suspects; mark < listed; mark++)
            if (unlikely(bits[*mark / 32] >> *mark % 32 & 1))
                spare(state, base + 16ul * *mark);
    }
    state->sweep.skimmed += skimmed;
    return next;
}
#endif

/* A stray pointer's block may be known by nothing but a detour. */
static void scan_for_detours(struct state *state, const word *next, const word *end) {
    word base = state->detours.base, limit = state->detours.limit;
    for (; next < end; next++) {
        word value = load_relaxed(next);
        if (unlikely(value - base < limit) && handle_is_detour(value)) {
            word handle = exact_handle(value);
            note_detour(state);
            scan_singly(state, &handle, &handle + 1);
        }
    }
}

void __cordon_spare_from(struct state *state, word start, word end) {
    const word *next = (const word *)start;
    if (unlikely(state->sweep.seeks_detours))
        scan_for_detours(state, next, (const word *)end);
    state->sweep.scanned += end - start;
#ifdef __x86_64__
    if (state->sweep.span_count << SPAN_SHIFT <= LARGEST_HEAP_FOR_VECTORS && has_vectors(&state->sweep.scan))
        next = scan_in_groups(state, next, (const word *)end);
#endif
    scan_singly(state, next, (const word *)end);
}

/* The slots of one word of the bitmap that may hold a live block. */
static word live_slots(const struct state *state, const struct span *span, word index, word touched) {
    word live = ~(load_relaxed(&available_slots(state, span)[index]) | candidate_slots(state, span)[index]) &
                slots_before(touched, index);
    /* A dead block that was spared must not keep those that it pointed to, or one stale pointer would hold a whole
     * queue. */
    if (load_relaxed(&span->spared) >> index % 64 & 1)
        live &= ~__cordon_dead_among(span->first + index * 64 * span->stride, span->stride, live);
    return live;
}

/* End words are left out: they are many, and that of a local must not keep it from being found an orphan. */
static void scan_packed(struct state *state, const struct span *span) {
    word touched = load_acquire(&span->untouched), stride = span->stride, start = (word)state->sweep.scan.packed,
         end = start;
    for (word index = 0; index * 64 < touched; index++) {
        word base = span->first + index * 64 * stride, live = live_slots(state, span, index, touched);
        state->sweep.scanned += count_bits(live) * SLOT_OVERHEAD;
        for (; live; live &= live - 1) {
            const volatile word_pair *slot = (const word_pair *)(base + (word)__builtin_ctzl(live) * stride);
            for (word pair = 0; pair < stride / sizeof *slot; pair++)
                ((word_pair *)end)[pair] = slot[pair];
            end += stride - SLOT_OVERHEAD;
            if (unlikely(end - start >= SCAN_BATCH * sizeof(word))) {
                __cordon_spare_from(state, start, end);
                end = start;
            }
        }
    }
    __cordon_spare_from(state, start, end);
}

static void scan_block(struct state *state, word block, bool is_readable) {
    word end = handle_upper(block);
    if (end < DEAD_LIMIT)
        return;
    /* The program may have protected a page of it. */
    if (!is_readable && round_up(block, state->page_size) + state->page_size <= end)
        __cordon_scan_carefully(state, block, end, __cordon_spare_from);
    else
        __cordon_spare_from(state, block, round_down(end, 8));
    if (span_at(state, block)->use == USE_LOCAL && (*block_origin(state, block) & ORIGIN_CHAINED))
        scan_singly(state, chain_of(state, block), chain_of(state, block) + 1);
}

static void scan_block_by_block(struct state *state, const struct span *span) {
    word touched = load_acquire(&span->untouched), stride = span->stride;
    for (word index = 0; index * 64 < touched; index++) {
        for (word live = live_slots(state, span, index, touched); live;) {
            unsigned start, length = take_run(&live, &start);
            word block = span->first + (index * 64 + start) * stride, end = block + length * stride;
            /* One question to the kernel does for the run. */
            bool is_readable = stride > state->page_size && length > 2 && __cordon_is_all_readable(state, block, end);
            for (; block < end; block += stride)
                scan_block(state, block, is_readable);
        }
    }
}

void __cordon_scan_span(struct state *state, const struct span *span) {
    unsigned kind = load_acquire(&span->kind);
    if (kind == SPAN_LARGE)
        scan_block(state, span->first, false);
    else if (kind == SPAN_SMALL && span->stride <= PACKED_STRIDE)
        scan_packed(state, span);
    else if (kind == SPAN_SMALL)
        scan_block_by_block(state, span);
}
