/* The blocks of a pool. A small one is a slot in a page of its size class, and a large one is a run of pages. */
#include <string.h>

#include "pools.h"

#define LARGEST_BLOCK (1ul << 46)

/* glibc has had it since 2.32. */
extern char __libc_single_threaded __attribute__((weak));

static word none_available;

/* With one thread, the lock only tells a signal handler to keep off. */
static inline bool try_heap(heap *heap) {
    if (unlikely(!&__libc_single_threaded || !__libc_single_threaded || heap->owner))
        return compare_and_swap(&heap->owner, 0, thread_pointer());
    store_relaxed(&heap->owner, thread_pointer());
    signal_fence();
    return true;
}

static inline bool lock_heap(heap *heap) { return try_heap(heap) || __cordon_lock_heap(heap); }

/* Sizes go by single units at first, and then in eight steps to each doubling. */
static unsigned class_of(word units) {
    if (units <= EXACT_CLASSES)
        return (unsigned)units - 1;
    unsigned shift = 60 - (unsigned)__builtin_clzl(units - 1);
    return EXACT_CLASSES + (shift - 2) * 8 + (unsigned)((units - 1) >> shift) - 8;
}

static word units_of(unsigned class) {
    return class < EXACT_CLASSES ? class + 1
                                 : (word)((class - EXACT_CLASSES) % 8 + 9) << ((class - EXACT_CLASSES) / 8 + 2);
}

void __cordon_empty_heap(heap *heap) {
    for (unsigned class = 0; class < CLASS_COUNT; class ++)
        heap->classes[class] = (struct size_class){&none_available, 0, units_of(class) * heap->unit, NULL};
    memset(heap->partial, 0, sizeof heap->partial);
    memset(heap->runs, 0, sizeof heap->runs);
    heap->dirty_pages = 0;
    for (word index = 0; index < heap->used_pages; index++)
        heap->pages[index].use = PAGE_INNER;
    if (heap->used_pages)
        __cordon_release_run(heap, heap->pages, heap->used_pages);
}

static struct page *new_small_page(heap *heap, unsigned class) {
    word size = heap->classes[class].block_size, capacity = heap->page_size / size, words = (capacity + 63) / 64;
    struct page *page = __cordon_take_run(heap, 1, heap->page_size % size < heap->page_size / 8);
    if (!page)
        return NULL;
    page->use = PAGE_SMALL;
    page->class = (uint8_t)class;
    page->is_dirty = true;
    page->block_size = (uint32_t)size;
    page->inverse = (uint32_t)(0xfffffffful / size + 1);
    page->capacity = (uint32_t)capacity;
    page->used = 0;
    page->summary = ~0ul >> (64 - words);
    memset(page->available, 0xff, words * sizeof(word));
    page->available[words - 1] >>= -capacity % 64;
    return page;
}

/* Points the class at a word that has a free block. */
static bool refill(heap *heap, unsigned index) {
    struct size_class *class = &heap->classes[index];
    for (struct page *page = class->page;; class->page = page) {
        for (; page && page->summary; page->summary &= page->summary - 1) {
            word at = (word)__builtin_ctzl(page->summary);
            if (page->available[at]) {
                class->available = &page->available[at];
                class->start = page_address(heap, page) + at * 64 * class->block_size;
                return true;
            }
        }
        if (page)
            page->is_listed = false;
        *class = (struct size_class){&none_available, 0, class->block_size, NULL};
        if ((page = heap->partial[index]))
            __cordon_unlink_page(&heap->partial[index], page);
        else if (!(page = new_small_page(heap, index)))
            return false;
        page->is_listed = true;
    }
}

static inline word take_slot(struct size_class *class) {
    word available = *class->available;
    *class->available = available & (available - 1);
    class->page->used++;
    return class->start + (word)__builtin_ctzl(available) * class->block_size;
}

/* The size is a multiple of 8, and at least 16. */
static inline void *zero_slot(word block, word size) {
    if (size > 64)
        return memset((void *)block, 0, size);
    if (size > 32) {
        memset((void *)(block + 16), 0, 16);
        memset((void *)(block + size - 32), 0, 16);
    }
    memset((void *)(block + size - 16), 0, 16);
    return memset((void *)block, 0, 16);
}

static word pages_for(const heap *heap, word size) { return (size + heap->page_size - 1) / heap->page_size; }

static word take_large(heap *heap, word size, word align, bool zeroed) {
    word count = pages_for(heap, size), spare = align > PAGE_BYTES ? align / PAGE_BYTES - 1 : 0;
    struct page *run = __cordon_take_run(heap, count + spare, false);
    if (!run)
        return 0;
    word before = spare ? -page_address(heap, run) % align / PAGE_BYTES : 0;
    struct page *first = run + before;
    first->use = PAGE_LARGE;
    first->run = count;
    if (before)
        __cordon_release_run(heap, run, before);
    if (before < spare)
        __cordon_release_run(heap, first + count, spare - before);
    if (zeroed)
        __cordon_zero_run(heap, first, count * heap->page_size);
    __cordon_dirty_run(first, count);
    return page_address(heap, first);
}

/* A pool that is asked for more than the usual alignment has a unit of 16, so a slot whose size is a power of two has
 * it. */
static word take_block(heap *heap, word size, word align, bool zeroed) {
    word slot = align <= 16 ? size : larger(align, 2ul << (63 - __builtin_clzl((size - 1) | 1)));
    word units = (slot + heap->unit - 1) / heap->unit;
    if (units * heap->unit > heap->page_size / 2 || units_of(class_of(units)) * heap->unit > heap->page_size / 2)
        return take_large(heap, size, align, zeroed);
    unsigned index = class_of(units);
    struct size_class *class = &heap->classes[index];
    if (!*class->available && !refill(heap, index))
        return 0;
    word block = take_slot(class);
    return zeroed ? (word)zero_slot(block, class->block_size) : block;
}

void *__cordon_pool_allocate(pool *pool, word size, word align, bool zeroed) {
    word block = 0;
    size = larger(size, 1);
    zeroed |= pool->kind->traits & ZEROES;
    if (size <= LARGEST_BLOCK && align <= LARGEST_BLOCK) {
        for (heap *heap = load_acquire(&pool->heap); heap && !block; heap = load_acquire(&heap->next))
            if (lock_heap(heap)) {
                block = take_block(heap, size, align, zeroed);
                unlock_heap(heap);
            }
        heap *heap = block ? NULL : __cordon_new_heap(pool, size + align + 4 * PAGE_BYTES);
        if (heap && lock_heap(heap) && (block = take_block(heap, size, align, zeroed))) {
            __cordon_attach_heap(pool, heap);
            unlock_heap(heap);
        } else if (heap)
            __cordon_drop_heap(heap);
    }
    if (!block)
        errno = ENOMEM;
    return (void *)block;
}

static __attribute__((noinline)) void *refill_and_take(pool *pool, heap *heap, unsigned index, bool zeroed) {
    struct size_class *class = &heap->classes[index];
    word block = refill(heap, index) ? take_slot(class) : 0;
    unlock_heap(heap);
    if (!block)
        return __cordon_pool_malloc_slowly(pool, class->block_size, zeroed);
    return zeroed || heap->zeroes ? zero_slot(block, class->block_size) : (void *)block;
}

static inline __attribute__((always_inline)) void *take_quickly(pool *pool, word size, bool zeroed) {
    heap *heap = pool->heap;
    if (unlikely(!heap || size - 1 >= heap->quick_limit || !try_heap(heap)))
        return __cordon_pool_malloc_slowly(pool, size, zeroed);
    word index = high_product(size - 1, heap->unit_inverse);
    struct size_class *class = &heap->classes[index];
    if (unlikely(!*class->available))
        return refill_and_take(pool, heap, (unsigned)index, zeroed);
    word block = take_slot(class);
    unlock_heap(heap);
    return zeroed || heap->zeroes ? zero_slot(block, class->block_size) : (void *)block;
}

void *__cordon_pool_malloc(void *pool, word size) { return take_quickly(pool, size, false); }

void *__cordon_pool_calloc(void *pool, word count, word size) {
    return take_quickly(pool, array_size(count, size), true);
}

/* The page of a live block, with its slot; or null. */
static inline struct page *live_block(heap *heap, word block, word *slot) {
    word index = high_product(block - heap->start, heap->page_inverse);
    word offset = block - heap->start - index * heap->page_size;
    struct page *page = &heap->pages[index];
    *slot = offset * page->inverse >> 32;
    if (unlikely(page->use != PAGE_SMALL))
        return page->use == PAGE_LARGE && !offset ? page : NULL;
    bool is_slot = *slot * page->block_size == offset && *slot < page->capacity;
    return likely(is_slot && !(page->available[*slot / 64] >> *slot % 64 & 1)) ? page : NULL;
}

/* After a block of the page has been freed, if the page was full or is now empty. It unlocks the heap. */
static __attribute__((noinline)) void refile(heap *heap, struct page *page) {
    if (page->use == PAGE_SMALL && !page->is_listed) {
        page->is_listed = true;
        __cordon_link_page(&heap->partial[page->class], page);
    }
    if (page->use == PAGE_LARGE)
        __cordon_release_run(heap, page, page->run);
    else if (!page->used && page != heap->classes[page->class].page) {
        __cordon_unlink_page(&heap->partial[page->class], page);
        __cordon_release_run(heap, page, 1);
    }
    unlock_heap(heap);
}

/* It unlocks the heap. */
static inline __attribute__((always_inline)) void give_back(heap *heap, struct page *page, word slot) {
    if (unlikely(page->use != PAGE_SMALL))
        return refile(heap, page);
    page->available[slot / 64] |= 1ul << slot % 64;
    page->summary |= 1ul << slot / 64;
    if (unlikely(!--page->used || !page->is_listed))
        return refile(heap, page);
    unlock_heap(heap);
}

bool __cordon_pool_deallocate(pool *pool, word block) {
    heap *heap = heap_holding(pool, block);
    /* A signal handler that has interrupted the heap leaves the block in use. */
    if (!heap || !lock_heap(heap))
        return heap != NULL;
    word slot;
    struct page *page = live_block(heap, block, &slot);
    page ? give_back(heap, page, slot) : unlock_heap(heap);
    return page != NULL;
}

void __cordon_pool_free(void *descriptor, const volatile void *pointer, const void *site) {
    heap *heap = ((pool *)descriptor)->heap;
    word block = (word)pointer, slot;
    if (likely(heap && block - heap->start < heap->used_bytes && try_heap(heap))) {
        struct page *page = live_block(heap, block, &slot);
        if (likely(page))
            return give_back(heap, page, slot);
        unlock_heap(heap);
    }
    if (block)
        __cordon_pool_free_slowly(descriptor, block, site);
}

/* What is read does not change while the block lives, so this needs no lock. */
word __cordon_pool_block_size(pool *pool, word block) {
    heap *heap = heap_holding(pool, block);
    word slot;
    const struct page *page = heap ? live_block(heap, block, &slot) : NULL;
    return !page ? 0 : page->use == PAGE_SMALL ? page->block_size : page->run * heap->page_size;
}

bool __cordon_pool_resize_in_place(pool *pool, word block, word old_size, word size) {
    heap *heap = heap_holding(pool, block);
    if (old_size < heap->page_size)
        return size <= old_size && (size > old_size / 2 || old_size == heap->unit);
    if (size <= heap->page_size / 4 || size > LARGEST_BLOCK || !lock_heap(heap))
        return false;
    word slot, count = pages_for(heap, size), old_count = old_size / heap->page_size;
    struct page *first = live_block(heap, block, &slot);
    bool fits = first && (count <= old_count || __cordon_extend_run(heap, first, count));
    if (fits && count < old_count) {
        first->run = count;
        __cordon_release_run(heap, first + count, old_count - count);
    } else if (fits && count > old_count) {
        if (heap->zeroes)
            __cordon_zero_run(heap, first + old_count, (count - old_count) * heap->page_size);
        __cordon_dirty_run(first + old_count, count - old_count);
    }
    unlock_heap(heap);
    return fits;
}
