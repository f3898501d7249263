/* The locals that live in the heap because their address may be kept.
 *
 * Each thread lists those that it began, for `longjmp` and its own exit. A local that ends out of order (with
 * coroutines, or on another thread) stays in the list, dead, until the list is full. The sweep sees the list, so such a
 * block is not reused meanwhile. */
#include "../report/report.h"
#include "heap.h"

#define FIRST_CAPACITY 170
/* A list that is this long may hold locals that a `longjmp` to a foreign `setjmp` left behind. */
#define SUSPICIOUS_LENGTH 2048
/* Added to an entry's block, so that the quick way of ending it does not apply. */
#define NEEDS_CARE 1ul

static word entry_block(const struct local *local) { return local->block & ~NEEDS_CARE; }

/* Gives the bytes to tell the sweep about. */
static word end_one(struct state *state, word block) {
    if (!block || !handle_is_live(block))
        return 0;
    const struct span *span = span_at(state, block);
    word size = *end_word(block) - block, stride = span->kind == SPAN_SMALL ? span->stride : 0;
    store_relaxed(end_word(block), UNKNOWN_SITE);
    if (!stride)
        __cordon_release_large(state, block, size);
    return stride;
}

void __cordon_suspect_orphans(struct state *state, struct thread *thread) {
    for (const struct local *local = thread->locals + 1; local <= thread->locals_top; local++)
        if (__cordon_on_own_stack(thread, local->frame))
            __cordon_set_marks(state, entry_block(local), slot_size(state, entry_block(local)), true);
}

void __cordon_end_orphans(struct state *state, struct thread *thread, bool scanned) {
    for (const struct local *local = thread->locals + 1; local <= thread->locals_top; local++) {
        word block = entry_block(local);
        if (!handle_is_live(block))
            __cordon_keep_pointed_to(state, block);
        else if (scanned && is_marked(state, block) && __cordon_on_own_stack(thread, local->frame))
            end_one(state, block);
        __cordon_set_marks(state, block, slot_size(state, block), false);
    }
}

/* Those of a coroutine may go on in another thread. */
void __cordon_end_all_locals(struct state *state, struct thread *thread) {
    word freed = 0;
    for (; thread->locals_top > thread->locals; thread->locals_top--)
        if (__cordon_on_own_stack(thread, thread->locals_top->frame))
            freed += end_one(state, entry_block(thread->locals_top));
    __atomic_fetch_add(&state->sweep.freed, freed, __ATOMIC_RELAXED);
}

static word compact(struct state *state, struct thread *thread) {
    word signals = lock_heap(state);
    struct local *kept = thread->locals;
    for (const struct local *local = kept + 1; local <= thread->locals_top; local++)
        if (local->block && handle_is_live(entry_block(local)))
            *++kept = *local;
    thread->locals_top = kept;
    unlock_heap(state, signals);
    return (word)(kept - thread->locals);
}

static void make_room(struct state *state, struct thread *thread) {
    word capacity = thread->locals ? (word)(thread->locals_limit - thread->locals) + 1 : 0,
         length = capacity ? compact(state, thread) : 0;
    if (length >= SUSPICIOUS_LENGTH && length >= capacity / 2) {
        __cordon_sweep(state, thread);
        length = compact(state, thread);
    }
    if (length < capacity / 2)
        return;
    word signals = lock_heap(state), new_capacity = larger(2 * capacity, FIRST_CAPACITY);
    struct local *locals = (struct local *)map_memory(0, new_capacity * sizeof *locals, 0);
    if (!locals)
        __cordon_exhausted();
    if (capacity) {
        memcpy(locals, thread->locals, (length + 1) * sizeof *locals);
        unmap_memory((word)thread->locals, capacity * sizeof *locals);
    }
    thread->locals = locals;
    thread->locals_top = locals + length;
    thread->locals_limit = locals + new_capacity - 1;
    unlock_heap(state, signals);
}

static inline void set_busy(struct thread *thread, bool busy) {
    signal_fence();
    thread->busy = busy;
    signal_fence();
}

static inline void push(struct thread *thread, word block, word frame) {
    struct local *local = thread->locals_top + 1;
    *local = (struct local){block, frame, thread->locals_mark};
    store_release(&thread->locals_top, local);
}

static __attribute__((noinline)) void *begin_slowly(word size, word align, const void *site, void *previous,
                                                    word frame) {
    struct state *state = started_state();
    struct thread *thread = this_thread(state);
    /* A signal handler that has interrupted its own thread here gets a block that is in no list. */
    bool nested = thread->busy;
    set_busy(thread, true);
    if (!nested && thread->locals_top == thread->locals_limit)
        make_room(state, thread);
    word extra = previous ? 16 : 0, origin = origin_for(state, site) | (previous ? ORIGIN_CHAINED : 0);
    word block = size + extra < size ? 0
                                     : __cordon_allocate(state, nested ? NULL : thread, size + extra, larger(align, 16),
                                                         USE_LOCAL, (unsigned)origin);
    if (!block) {
        __cordon_warn("no memory for a local of %lu bytes", size);
        __cordon_abort();
    }
    *end_word(block) = block + size;
    if (previous)
        *chain_of(state, block) = (word)previous;
    if (!nested)
        push(thread, block | (previous || span_at(state, block)->kind == SPAN_LARGE ? NEEDS_CARE : 0), frame);
    set_busy(thread, nested);
    return (void *)block;
}

/* Unlike the frame's own address, this needs no frame pointer. */
#define CALLER_FRAME ((word)__builtin_dwarf_cfa())

void *__cordon_local_begin(word size, word align, const void *site, void *previous) {
    struct state *state = __cordon_state;
    struct thread *thread;
    unsigned origin = site_home(site, MAKE_SITE_COUNT);
    if (likely(state && size <= BULK_STRIDE - SLOT_OVERHEAD && align <= 16 && !previous &&
               (thread = known_thread(state)) && !thread->busy && state->make_sites[origin] == site)) {
        set_busy(thread, true);
        struct cache *cache = &thread->caches[USE_LOCAL][class_of_size(size)];
        if (likely(cache->slots && thread->locals_top != thread->locals_limit)) {
            word block = take_slot(cache, size, origin);
            push(thread, block, CALLER_FRAME);
            set_busy(thread, false);
            return (void *)block;
        }
        set_busy(thread, false);
    }
    return begin_slowly(size, align, site, previous, CALLER_FRAME);
}

static __attribute__((noinline)) void end_slowly(struct state *state, word block) {
    struct thread *thread = this_thread(state);
    word freed = 0;
    while (block && handle_is_live(block)) {
        word previous = *block_origin(state, block) & ORIGIN_CHAINED ? *chain_of(state, block) : 0;
        freed += end_one(state, block);
        block = previous;
    }
    if (!thread->busy) {
        set_busy(thread, true);
        while (thread->locals_top > thread->locals && !handle_is_live(entry_block(thread->locals_top)))
            thread->locals_top--;
        set_busy(thread, false);
    }
    spend_budget(state, thread, freed, false);
}

void __cordon_local_end(void *pointer) {
    struct state *state = __cordon_state;
    struct thread *thread = known_thread(state);
    word block = (word)pointer;
    if (likely(thread && !thread->busy)) {
        set_busy(thread, true);
        struct local *top = thread->locals_top;
        word size = *end_word(block) - block;
        if (likely(top && top->block == block && size < LARGEST_STRIDE)) {
            thread->locals_top = top - 1;
            store_relaxed(end_word(block), UNKNOWN_SITE);
            set_busy(thread, false);
            spend_budget(state, thread, size + 16, false);
            return;
        }
        set_busy(thread, false);
    }
    end_slowly(state, block);
}

/* The low bit remembers whether the thread was busy. */
word __cordon_locals_mark(void) {
    struct thread *thread = this_thread(started_state());
    return (thread->locals_mark += 2) | thread->busy;
}

/* Whether a frame is one that a jump to `here` abandons, rather than one of another coroutine. */
static bool is_abandoned(struct thread *thread, word frame, word here) {
    if (__cordon_on_own_stack(thread, here))
        return __cordon_on_own_stack(thread, frame);
    word stack = __cordon_find(here);
    return handle_kind(stack) <= OBJECT_DECLARED && frame <= here && handle_room(stack, frame) > 0;
}

void __cordon_locals_unwind(word mark) {
    struct state *state = __cordon_state;
    struct thread *thread = this_thread(state);
    /* The jump may have come from a signal handler that interrupted a wait, or this file. */
    __cordon_wait_end();
    if (mark & 1)
        return;
    set_busy(thread, true);
    word freed = 0;
    for (struct local *local = thread->locals_top; local > thread->locals && local->mark >= mark; local--)
        if (is_abandoned(thread, local->frame, CALLER_FRAME))
            freed += end_one(state, entry_block(local));
    while (thread->locals_top > thread->locals && !handle_is_live(entry_block(thread->locals_top)))
        thread->locals_top--;
    set_busy(thread, false);
    spend_budget(state, thread, freed, false);
}
