/* Runs of a heap's pages: takes them, joins the free ones, and gives idle memory back to the system. */
#include <string.h>

#include "pools.h"

/* The free pages that a heap keeps at first, and at most. It keeps more each time that it gave some back in vain. */
#define FEWEST_KEPT 8
#define MOST_KEPT 1024
/* A heap that is larger than this gets huge pages from there on. */
#define HUGE_FROM (16ul << 20)

void __cordon_link_page(struct page **list, struct page *page) {
    page->previous = NULL;
    page->next = *list;
    if (*list)
        (*list)->previous = page;
    *list = page;
}

void __cordon_unlink_page(struct page **list, struct page *page) {
    *(page->previous ? &page->previous->next : list) = page->next;
    if (page->next)
        page->next->previous = page->previous;
}

static struct page **list_for(heap *heap, word count) { return &heap->runs[63 - __builtin_clzl(count)]; }

static void add_free_run(heap *heap, struct page *first, word count) {
    first->use = first[count - 1].use = PAGE_FREE;
    first->run = first[count - 1].run = count;
    __cordon_link_page(list_for(heap, count), first);
}

static word remove_free_run(heap *heap, struct page *first) {
    __cordon_unlink_page(list_for(heap, first->run), first);
    first->use = first[first->run - 1].use = PAGE_INNER;
    return first->run;
}

static bool unprotect(word from, word to) {
    return !system_call(SYS_mprotect, from, to - from, PROT_READ | PROT_WRITE, 0);
}

static bool use_more_pages(heap *heap, word count, bool is_dense) {
    word wanted = heap->used_pages + count, size = heap->page_size;
    if (wanted > heap->page_limit)
        return false;
    if (wanted > heap->mapped_pages) {
        word bytes = wanted * size, ahead = bytes > HUGE_FROM ? HUGE_PAGE + bytes / 16 : bytes / 2;
        word mapped = smaller(wanted + ahead / size, heap->page_limit), from = heap->start + heap->mapped_pages * size;
        if (!unprotect((word)heap, (word)(heap->pages + mapped + 1)) ||
            !unprotect(round_down(from - SLACK, PAGE_BYTES), heap->start + mapped * size + SLACK))
            return false;
        if (bytes > HUGE_FROM && is_dense)
            advise(round_down(from, PAGE_BYTES), round_up((mapped - heap->mapped_pages) * size, PAGE_BYTES),
                   MADV_HUGEPAGE);
        heap->mapped_pages = mapped;
    }
    heap->used_pages = wanted;
    store_release(&heap->used_bytes, wanted * size);
    describe_heap(heap);
    return true;
}

/* Takes `count` pages from `first` on, where a free run or the unused pages begin. */
static bool claim(heap *heap, struct page *first, word count, bool is_dense) {
    struct page *unused = heap->pages + heap->used_pages;
    word length = first == unused ? 0 : first->run;
    if (length < count && (first + length != unused || !use_more_pages(heap, count - length, is_dense)))
        return false;
    if (length && remove_free_run(heap, first) > count)
        add_free_run(heap, first + count, length - count);
    for (struct page *page = first; page < first + smaller(count, length); page++) {
        heap->dirty_pages -= page->is_dirty;
        heap->kept_pages += page->was_purged && heap->kept_pages < MOST_KEPT;
        page->was_purged = false;
    }
    return true;
}

struct page *__cordon_take_run(heap *heap, word count, bool is_dense) {
    if (count > heap->page_limit)
        return NULL;
    struct page *first = NULL, *unused = heap->pages + heap->used_pages;
    for (struct page **list = list_for(heap, count); !first && list < heap->runs + RUN_LISTS; list++) {
        first = *list;
        for (int tries = 0; first && first->run < count; tries++)
            first = tries < 16 ? first->next : NULL;
    }
    if (!first)
        first = heap->used_pages && unused[-1].use == PAGE_FREE ? unused - unused[-1].run : unused;
    if (!claim(heap, first, count, is_dense))
        return NULL;
    first->run = count;
    return first;
}

bool __cordon_extend_run(heap *heap, struct page *first, word count) {
    struct page *next = first + first->run;
    if ((next != heap->pages + heap->used_pages && next->use != PAGE_FREE) ||
        !claim(heap, next, count - first->run, false))
        return false;
    first->run = count;
    return true;
}

void __cordon_dirty_run(struct page *first, word count) {
    for (word index = 0; index < count; index++)
        first[index].is_dirty = true;
}

void __cordon_zero_run(heap *heap, struct page *first, word size) {
    for (word done = 0; done < size; done += heap->page_size, first++)
        if (first->is_dirty)
            memset((void *)page_address(heap, first), 0, smaller(heap->page_size, size - done));
}

/* Leaves zeroes. A pool's page need not start on one of the system's. */
static void purge(word from, word to) {
    word inner = smaller(round_up(from, PAGE_BYTES), to), inner_end = larger(round_down(to, PAGE_BYTES), inner);
    memset((void *)from, 0, inner - from);
    memset((void *)inner_end, 0, to - inner_end);
    if (inner < inner_end && !advise(inner, inner_end - inner, MADV_DONTNEED))
        memset((void *)inner, 0, inner_end - inner);
}

static void purge_run(heap *heap, struct page *first) {
    for (struct page *page = first, *end = first + first->run; page < end; page++) {
        struct page *from = page;
        for (; page < end && page->is_dirty; page++) {
            page->is_dirty = false;
            page->was_purged = true;
        }
        if (from < page)
            purge(page_address(heap, from), page_address(heap, page));
    }
}

void __cordon_release_run(heap *heap, struct page *first, word count) {
    for (word index = 0; index < count; index++)
        heap->dirty_pages += first[index].is_dirty;
    first->use = PAGE_INNER;
    if (first + count < heap->pages + heap->used_pages && first[count].use == PAGE_FREE)
        count += remove_free_run(heap, first + count);
    if (first > heap->pages && first[-1].use == PAGE_FREE) {
        first -= first[-1].run;
        count += remove_free_run(heap, first);
    }
    add_free_run(heap, first, count);
    /* The share of the whole keeps the cost of the search in step with what is freed. */
    if (heap->dirty_pages <= FEWEST_KEPT + heap->kept_pages + heap->used_pages / 32)
        return;
    for (struct page **list = heap->runs; list < heap->runs + RUN_LISTS; list++)
        for (struct page *run = *list; run; run = run->next)
            purge_run(heap, run);
    heap->dirty_pages = 0;
}
