/* The run-time library of the `pools` guard. ../include/inline_pools.h is its interface. */
#ifndef CORDON_POOLS_H
#define CORDON_POOLS_H

#include <stdint.h>

#include "../src/system.h"

#include "../include/inline_pools.h"

#pragma GCC visibility push(hidden)

/* `SLACK` of crates/guards/src/pools/mod.rs: the spare bytes on each side of a range. */
#define SLACK 2048ul
/* As much room as marks trusted memory for ../library. */
#define FOREIGN_ROOM (1ul << 40)

/* `Trait` of crates/guards/src/pools/descriptors.rs. The last four are said of the open pool only. */
enum trait {
    /* New blocks are zeroed, since they hold pointers. */
    ZEROES = 1,
    /* It holds literals or `const` variables, so the module's read-only data may be read through it. */
    CONSTANTS = 2,
    /* It is destroyed when its function returns. */
    TEMPORARY = 4,
    /* Foreign objects are linked in, whose variables and functions cannot be told from the program's. */
    LINKS_FOREIGN = 8,
    /* Foreign code may hand over the addresses of its own locals and functions. */
    MEETS_FOREIGN = 16,
    SWITCHES_STACKS = 32,
    MAKES_CODE = 64,
};

#define IDLE_HEAPS 3

/* What the compiler says of a pool, or of all that one function creates for one node. */
struct __cordon_pool_kind {
    /* Every block starts at a multiple of this, so a block that is used again has its pointers in the same places. */
    word unit, traits;
    /* Heaps that temporary pools have left. */
    struct __cordon_heap *idle[IDLE_HEAPS];
    word range_count;
    struct {
        word lower, upper;
    } ranges[];
};

typedef struct __cordon_pool pool;
typedef struct __cordon_heap heap;

/* All that foreign code can reach. The compiler gives its kind. */
extern pool __cordon_open_pool;
extern struct __cordon_pool_kind __cordon_open_kind;
static inline bool program_has(word traits) { return __cordon_open_kind.traits & traits; }

/* A heap is one reservation: its records, a gap, then its blocks. No record lies among the blocks, so no write to a
 * block, live or freed, can damage one. The blocks are cut into pages of about 64 KiB. */
#define PAGE_BYTES 65536ul
#define EXACT_CLASSES 32
#define CLASS_COUNT (EXACT_CLASSES + 6 * 8)
#define RUN_LISTS 32

enum page_use { PAGE_INNER, PAGE_FREE, PAGE_SMALL, PAGE_LARGE };

struct page {
    /* Of a page of small blocks. Bit n of `summary` is set if `available[n]` may not be zero. */
    uint32_t block_size, inverse, used, capacity;
    word summary;
    uint8_t use, class, is_listed, is_dirty, was_purged;
    /* The length of a run, in its first page and, if it is free, its last. */
    word run;
    struct page *next, *previous;
    word available[PAGE_BYTES / 16 / 64];
};

/* Small blocks are taken from one word of one page's `available`, whose first block is at `start`. */
struct size_class {
    word *available, start, block_size;
    struct page *page;
};

struct __cordon_heap {
    /* The thread that holds it, or 0. */
    word owner;
    word start, used_bytes;
    /* Smaller sizes have exact classes. Zero if the heap is not for `malloc`. */
    word quick_limit;
    word unit, unit_inverse, page_size, page_inverse;
    bool zeroes;
    struct size_class classes[CLASS_COUNT];
    /* The other pages of each class that have a free block. */
    struct page *partial[CLASS_COUNT];
    /* Free runs, by the logarithm of their lengths. */
    struct page *runs[RUN_LISTS];
    word used_pages, mapped_pages, page_limit, reserved;
    /* Free pages that still take memory, and how many may. */
    word dirty_pages, kept_pages;
    /* The pool whose first range it is, if it is. */
    pool *describes;
    /* A pool has more heaps only if one is full, or was busy when a signal came. */
    heap *next, *next_lasting;
    struct page pages[];
};

static inline word page_address(const heap *heap, const struct page *page) {
    return heap->start + (word)(page - heap->pages) * heap->page_size;
}

static inline void allow_quick_blocks(heap *heap) {
    heap->quick_limit = smaller(EXACT_CLASSES, heap->page_size / 2 / heap->unit) * heap->unit;
}

static inline void describe_heap(const heap *heap) {
    if (heap->describes) {
        store_relaxed(&heap->describes->upper, heap->start + heap->used_bytes);
        store_relaxed(&heap->describes->size, heap->used_bytes);
    }
}

static inline heap *heap_holding(const pool *pool, word address) {
    heap *heap = load_acquire(&pool->heap);
    while (heap && address - heap->start >= load_relaxed(&heap->used_bytes))
        heap = load_acquire(&heap->next);
    return heap;
}

/* heaps.c */
heap *__cordon_new_heap(pool *pool, word wanted);
/* Adds it to the pool, at the end. */
void __cordon_attach_heap(pool *pool, heap *heap);
void __cordon_drop_heap(heap *heap);
/* False if this thread holds it already, and so is in a signal handler. */
bool __cordon_lock_heap(heap *heap);
static inline void unlock_heap(heap *heap) { store_release(&heap->owner, 0); }

/* runs.c, with the heap's lock. */
/* `is_dense` says that nearly all its bytes will be used, so that huge pages would waste nothing. */
struct page *__cordon_take_run(heap *heap, word count, bool is_dense);
void __cordon_release_run(heap *heap, struct page *first, word count);
/* Adds the pages that follow a run to it, if they are free. */
bool __cordon_extend_run(heap *heap, struct page *first, word count);
void __cordon_zero_run(heap *heap, struct page *first, word size);
void __cordon_dirty_run(struct page *first, word count);
void __cordon_link_page(struct page **list, struct page *page);
void __cordon_unlink_page(struct page **list, struct page *page);

/* blocks.c. These take the pool's own memory, even where the open pool's `malloc` is the system's. */
void *__cordon_pool_allocate(pool *pool, word size, word align, bool zeroed);
/* False if it is no live block of the pool. */
bool __cordon_pool_deallocate(pool *pool, word block);
/* Zero if it is no live block of the pool. */
word __cordon_pool_block_size(pool *pool, word block);
bool __cordon_pool_resize_in_place(pool *pool, word block, word old_size, word size);
void __cordon_empty_heap(heap *heap);

/* allocators.c */
void *__cordon_pool_malloc_slowly(pool *pool, word size, bool zeroed);
void __cordon_pool_free_slowly(pool *pool, word block, const void *site);
/* replace/replacement.c, if it is linked. */
extern const char __cordon_pool_replacement __attribute__((weak));

/* membership.c */
/* Address space that cannot be touched yet, and that the open pool never takes for foreign memory. */
word __cordon_pool_reserve(word size);
void __cordon_pool_unreserve(word start, word size);
/* The bytes from the address to the end of the pool's range that holds it, or 0. */
word __cordon_pool_room(const pool *pool, word address);
enum segment { NO_SEGMENT, CODE_SEGMENT, CONSTANT_SEGMENT, DATA_SEGMENT };
/* Which part of this module holds the address, and where that ends. */
enum segment __cordon_own_segment(word address, word *end);

/* reports.c */
void __cordon_pool_fail(const void *site, const pool *pool, word address, word size) __attribute__((cold));

#pragma GCC visibility pop

#endif
