/* What the files of the allocator and the sweep share. */
#ifndef CORDON_HEAP_H
#define CORDON_HEAP_H

#include <link.h>
#include <string.h>

#include "../core.h"

#pragma GCC visibility push(hidden)

/* A slot ends with the next block's end word, which is also the gap after its own. */
#define SLOT_OVERHEAD 8
#define LARGEST_SMALL (LARGEST_STRIDE - SLOT_OVERHEAD)
/* Slots up to this size are zeroed whole and in runs. Of a larger one, only what is asked for. */
#define BULK_STRIDE 4096ul
/* What a thread frees between two reports to the sweep. */
#define FREE_BUDGET (64l << 10)

/* Strides go up by 16 to 512, and from there in eight steps to each power of two. */
static inline unsigned class_of_size(word size) {
    word last = size + SLOT_OVERHEAD - 1;
    if (likely(last < 512))
        return (unsigned)(last / 16);
    unsigned power = 63 - (unsigned)__builtin_clzl(last);
    return 32 + (power - 9) * 8 + (unsigned)(last >> (power - 3) & 7);
}

static inline word class_stride(unsigned size_class) {
    return size_class < 32 ? 16 * (size_class + 1ul) : (9ul + size_class % 8) << (size_class / 8 + 2);
}

/* 2^64 over the divisor, rounded up. */
static inline word reciprocal_of(word divisor) { return ~0ul / divisor + 1; }

static inline bool try_lock_span(struct span *span) {
    return !__atomic_exchange_n(&span->locked, true, __ATOMIC_ACQUIRE);
}
static inline void unlock_span(struct span *span) { store_release(&span->locked, false); }

/* Takes the lowest run of set bits out of `*bits`, which is not 0. Gives its length. */
static inline unsigned take_run(word *bits, unsigned *start) {
    *start = (unsigned)__builtin_ctzl(*bits);
    word carried = *bits + (1ul << *start);
    *bits &= carried;
    return (carried ? (unsigned)__builtin_ctzl(carried) : 64) - *start;
}

/* The builtin would be a call, since not every x86-64 has the instruction. */
static inline word count_bits(word bits) {
    bits -= bits >> 1 & 0x5555555555555555;
    bits = (bits & 0x3333333333333333) + (bits >> 2 & 0x3333333333333333);
    return ((bits + (bits >> 4)) & 0x0f0f0f0f0f0f0f0f) * 0x0101010101010101 >> 56;
}

typedef word word_pair __attribute__((vector_size(16), aligned(8)));

/* The slots of one word of a bitmap that come before slot `count`. */
static inline word slots_before(word count, word index) {
    return count >= (index + 1) * 64 ? ~0ul : count > index * 64 ? (1ul << count % 64) - 1 : 0;
}

/* Where a chained local keeps the one that ends with it. */
static inline word *chain_of(const struct state *state, word block) {
    struct span *span = span_at(state, block);
    return span->kind == SPAN_LARGE ? &span->chained : (word *)(block + span->stride - SLOT_OVERHEAD) - 1;
}

static inline word slot_size(const struct state *state, word block) {
    const struct span *span = span_at(state, block);
    return span->kind == SPAN_SMALL ? span->stride : (word)span->length << SPAN_SHIFT;
}

/* sites.c */
unsigned __cordon_intern_site(const void **table, word count, const void *site);
void __cordon_forget_sites(struct state *state, word lower, word upper);

static inline word site_home(const void *site, word count) { return (word)site / 4 % count; }

/* A null site finds an entry that is never filled, and stands for an unknown place. */
static inline unsigned site_index(const void **table, word count, const void *site) {
    word home = site_home(site, count);
    return likely(table[home] == site) ? (unsigned)home : __cordon_intern_site(table, count, site);
}

static inline unsigned origin_for(struct state *state, const void *site) {
    return site_index(state->make_sites, MAKE_SITE_COUNT, site);
}
static inline const void *origin_site(const struct state *state, unsigned origin) {
    return state->make_sites[origin % MAKE_SITE_COUNT];
}

/* spans.c, with the heap's lock. */
bool __cordon_place_heap(struct state *state);
/* The first of `count` unused spans at a multiple of `align`, followed by `headroom` more if that is easy; or 0. */
word __cordon_take_spans(struct state *state, word count, word align, word headroom);
/* Whether the `count` spans from `index` are unused, or can be added. */
bool __cordon_spans_are_free(struct state *state, word index, word count);
void __cordon_set_span_entry(struct state *state, word index, word multiplier, word stride);
void __cordon_return_spans(struct state *state, word index, word count);
void __cordon_publish_view(const struct state *state, struct __cordon_view *view);

/* pages.c */
/* Zeroes a range, and gives back the whole pages in it. */
void __cordon_release_memory(const struct state *state, word start, word end);
/* Moves whole pages within one span, leaving zeroes. It may fail, and then `from` is unchanged. */
bool __cordon_move_pages(struct state *state, word to, word from, word size);
/* Gives back the pages of a large block that has just died, or keeps them warm. */
void __cordon_retire_pages(struct state *state, word block, word size);
void __cordon_prefer_huge_pages(word block, word size);
/* These two need the heap's lock. The first tells how many bytes of each span of the block must now be zeroed. */
void __cordon_supply_pages(struct state *state, word block, word size, word *supplied);
void __cordon_release_warm_pages(struct state *state);

/* offers.c */
/* The first two need the span's lock. */
void __cordon_offer_span(struct state *state, struct span *span);
void __cordon_withdraw_span(struct state *state, struct span *span);
/* A span with room for the cache of thread number `owner`, or 0. */
word __cordon_claim_span(struct state *state, struct cache *cache, enum block_use use, unsigned size_class,
                         uint8_t owner);

/* small_spans.c */
/* A span with room, or 0. `has_filled_one`: blocks of this size are being made in numbers. */
word __cordon_new_small_span(struct state *state, enum block_use use, unsigned size_class, bool has_filled_one);
/* The slots before `end` are about to be used. It needs the span's lock. */
void __cordon_touch_slots(struct state *state, struct span *span, word end);

static inline word slots_end(const struct span *span, word count) { return span->first + count * span->stride; }

/* small.c */
/* Fills an empty cache of `thread`, or with no thread gives it one slot. Tells how many bytes it got. */
word __cordon_refill(struct state *state, struct thread *thread, struct cache *cache, enum block_use use,
                     unsigned size_class);

/* The cache to take from, if it has a zeroed slot. */
static inline struct cache *ready_cache(struct thread *thread, enum block_use use, word size) {
    struct cache *cache;
    if (likely(size <= 512 - SLOT_OVERHEAD))
        cache = (struct cache *)((char *)thread->caches[use] + round_down(size + 7, 16) * (sizeof *cache / 16));
    else if (size <= BULK_STRIDE - SLOT_OVERHEAD)
        cache = &thread->caches[use][class_of_size(size)];
    else
        return NULL;
    return likely(cache->slots) ? cache : NULL;
}

static inline word take_slot(struct cache *cache, word size, unsigned origin) {
    word slots = cache->slots, slot = (word)__builtin_ctzl(slots), block = cache->base + slot * cache->stride;
    cache->slots = slots & (slots - 1);
    cache->origins[slot] = (uint16_t)origin;
    store_relaxed(end_word(block), block + size);
    return block;
}

/* large.c */
word __cordon_allocate_large(struct state *state, word size, word align, enum block_use use, unsigned origin);
bool __cordon_resize_large(struct state *state, word block, word size);
/* Gives back the pages of a block that has just died, and tells the sweep. */
void __cordon_release_large(struct state *state, word block, word size);

/* allocate.c. These always use Cordon's own heap. */
/* Zeroed, or 0. With no thread, it keeps off the caches. */
word __cordon_allocate(struct state *state, struct thread *thread, word size, word align, enum block_use use,
                       unsigned origin);
void *__cordon_heap_malloc(word size);
/* Under another `malloc`, it leaves that one's blocks alone. */
void __cordon_heap_free(void *block);
void *__cordon_heap_memalign(word align, word size, const void *site);
void *__cordon_heap_realloc(void *block, word handle, word size, const void *site);
/* Exactly what was asked for: a program that uses the rest would be stopped. */
word __cordon_heap_usable_size(const void *block);

/* hosted.c */
word __cordon_new_handle(const volatile void *memory);
void *__cordon_hosted_allocate(struct state *state, word align, word size, const void *site);
void *__cordon_hosted_realloc(struct state *state, void *block, word handle, word size, const void *site);
void __cordon_hosted_free(struct state *state, void *block, word handle, const void *site);

/* sweep.c */
/* Counts freed bytes, and sweeps if it is time. `in_guarded_call`: the caller is neither the C library nor a signal
 * handler. */
void __cordon_count_freed(struct state *state, word bytes, bool in_guarded_call);
/* Sweeps now, unless another thread is. If `orphans_of` is not null, its locals that nothing points to are ended. */
void __cordon_sweep(struct state *state, struct thread *orphans_of);
/* It wakes every waiter, since some only pause and never take the lock. */
void __cordon_unlock_sweep(struct state *state);
void __cordon_trim_heap(struct state *state);

void __cordon_renew_budget(struct thread *thread, bool in_guarded_call);

static inline void spend_budget(struct thread *thread, word bytes, bool in_guarded_call) {
    if (unlikely((thread->budget -= (long)bytes) < 0))
        __cordon_renew_budget(thread, in_guarded_call);
}

/* old_strays.c */
void __cordon_drop_old_strays(struct state *state);

/* roots.c */
/* Is given ranges of readable, aligned words. */
typedef void scanner(struct state *state, word start, word end);
/* Passes on the parts of a range that can be read and may have been written. */
void __cordon_scan_carefully(struct state *state, word start, word end, scanner *scan);
/* Whether every page of a range can be read. It may say no wrongly. */
bool __cordon_is_all_readable(struct state *state, word start, word end);
/* Runs `action` with signals blocked, while no module can be loaded or unloaded. */
void __cordon_with_modules_held(void (*action)(void *), void *argument);
/* Everything outside the heap that may hold a pointer, but for the locals of `except`. The other threads are stopped.
 * This thread's stack counts from `stack_start`, if that is not 0.
 */
void __cordon_scan_roots(struct state *state, const struct thread *except, word stack_start, scanner *scan);

/* mark.c */
void __cordon_survey_span(struct state *state, struct span *span);
/* The slots, among those of one word of the bitmap, that hold a dead block. */
word __cordon_dead_among(word base, word stride, word slots);
void __cordon_set_marks(struct state *state, word start, word size, bool marked);
void __cordon_clear_marks(struct state *state);

static inline bool is_marked(const struct state *state, word address) {
    word bit = (address - state->heap_base) / 16;
    return ((const word *)state->marks.base)[bit / 64] >> bit % 64 & 1;
}

/* scan.c */
scanner __cordon_spare_from;
void __cordon_scan_span(struct state *state, const struct span *span);

/* reclaim.c */
void __cordon_reclaim(struct state *state);
/* Leaves them for the next sweep. */
void __cordon_forget_candidates(struct state *state, word index);

/* locals.c */
/* The first marks the thread's locals, and the second ends those that the scan has left marked. */
void __cordon_suspect_orphans(struct state *state, struct thread *thread);
void __cordon_end_orphans(struct state *state, struct thread *thread, bool scanned);
void __cordon_end_all_locals(struct state *state, struct thread *thread);

/* leaks.c */
void __cordon_check_leaks(struct state *state);

#pragma GCC visibility pop

#endif
