/* The locals that live in the heap because their address may be kept.
 *
 * A local ends when its end word is written, which guarded code mostly does for itself. Each thread lists those that it
 * began, for `longjmp` and its own exit, and drops the dead ones from the list in batches. The sweep sees the list, so
 * a block is not reused while it is in one. */
#include "../report/report.h"
#include "heap.h"

#define FIRST_CAPACITY 170
/* A list that is this long may hold locals that a `longjmp` to a foreign `setjmp` left behind. */
#define SUSPICIOUS_LENGTH 2048

static bool is_live(const struct local *local) { return handle_is_live(local->block); }

static void end_one(struct state *state, word block) {
    word end = handle_upper(block);
    if (end < DEAD_LIMIT)
        return;
    store_relaxed(end_word(block), UNKNOWN_SITE);
    if (span_at(state, block)->kind == SPAN_LARGE)
        __cordon_release_large(state, block, end - block);
}

void __cordon_suspect_orphans(struct state *state, struct thread *thread) {
    for (const struct local *local = thread->locals + 1; local <= thread->locals_top; local++)
        if (is_live(local) && __cordon_on_own_stack(thread, local->frame))
            __cordon_set_marks(state, local->block, slot_size(state, local->block), true);
}

void __cordon_end_orphans(struct state *state, struct thread *thread, bool scanned) {
    for (const struct local *local = thread->locals + 1; local <= thread->locals_top; local++) {
        if (!in_heap(state, local->block))
            continue;
        if (!is_live(local))
            __cordon_keep_pointed_to(state, local->block);
        else if (scanned && is_marked(state, local->block) && __cordon_on_own_stack(thread, local->frame))
            end_one(state, local->block);
        __cordon_set_marks(state, local->block, slot_size(state, local->block), false);
    }
}

/* Those of a coroutine may go on in another thread. */
void __cordon_end_all_locals(struct state *state, struct thread *thread) {
    for (; thread->locals_top > thread->locals; thread->locals_top--)
        if (is_live(thread->locals_top) && __cordon_on_own_stack(thread, thread->locals_top->frame))
            end_one(state, thread->locals_top->block);
}

/* A signal handler may jump out of this, so the entry never pairs a live block with another's frame or mark. */
static void move_entry(struct state *state, volatile struct local *to, struct local from) {
    to->block = handle_of(&state->null);
    to->frame = from.frame;
    to->mark = from.mark;
    to->block = from.block;
}

/* Drops the dead entries, but for those that lie under a live one among the first `settled`. Gives how many are left.
 */
static word compact(struct state *state, struct thread *thread, word settled) {
    struct local *top = thread->locals_top, *kept = thread->locals + smaller(settled, (word)(top - thread->locals));
    const struct local *local = kept;
    while (kept > thread->locals && !is_live(kept))
        kept--;
    while (++local <= top)
        if (unlikely(is_live(local)))
            move_entry(state, ++kept, *local);
    store_release(&thread->locals_top, kept);
    return thread->locals_settled = (word)(kept - thread->locals);
}

static void make_room(struct state *state, struct thread *thread) {
    word capacity = thread->locals ? (word)(thread->locals_limit - thread->locals) + 1 : 0,
         length = capacity ? compact(state, thread, 0) : 0;
    if (length >= SUSPICIOUS_LENGTH && length >= capacity / 2) {
        __cordon_sweep(state, thread);
        length = compact(state, thread, 0);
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

static inline void push(struct thread *thread, struct local *top, word block, word frame) {
    volatile struct local *local = top + 1;
    local->block = block;
    local->frame = frame;
    local->mark = thread->locals_mark;
    store_release(&thread->locals_top, top + 1);
}

static __attribute__((noinline)) void *begin_slowly(word size, word align, const void *site, void *previous,
                                                    word frame) {
    struct state *state = started_state();
    struct thread *thread = this_thread(state);
    /* A signal handler that has interrupted its own thread here gets a block that is in no list. */
    bool nested = thread->busy;
    set_busy(thread, true);
    if (!nested && thread->locals)
        compact(state, thread, thread->locals_settled);
    if (!nested && thread->locals_top == thread->locals_limit)
        make_room(state, thread);
    if (!nested)
        spend_budget(thread, 0, false);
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
        push(thread, thread->locals_top, block, frame);
    set_busy(thread, nested);
    return (void *)block;
}

/* Unlike the frame's own address, this needs no frame pointer. */
#define CALLER_FRAME ((word)__builtin_dwarf_cfa())

/* Null unless the thread has a slot at hand, and the site has its number. */
static inline void *begin_quickly(struct thread *thread, word size, const void *site, word frame) {
    word origin = site_home(site, MAKE_SITE_COUNT), block = 0;
    if (unlikely(!thread || thread->busy || __cordon_state->make_sites[origin] != site))
        return NULL;
    set_busy(thread, true);
    struct cache *cache = ready_cache(thread, USE_LOCAL, size);
    struct local *top = thread->locals_top;
    if (likely(cache && top != thread->locals_limit)) {
        block = take_slot(cache, size, (unsigned)origin);
        push(thread, top, block, frame);
        if (!block)
            __builtin_unreachable();
    }
    set_busy(thread, false);
    return (void *)block;
}

/* Under another `malloc`, no thread is remembered. */
static __attribute__((noinline)) void *begin_plain(word size, const void *site, word frame) {
    struct state *state = __cordon_state;
    void *block = state && !state->thread_offset ? begin_quickly(known_thread(state), size, site, frame) : NULL;
    return block ? block : begin_slowly(size, 16, site, NULL, frame);
}

void *__cordon_local_begin(word size, word align, const void *site, void *previous) {
    if (unlikely(align > 16 || previous))
        return begin_slowly(size, align, site, previous, CALLER_FRAME);
    void *block = begin_quickly(remembered_thread(), size, site, CALLER_FRAME);
    return likely(block) ? block : begin_plain(size, site, CALLER_FRAME);
}

void __cordon_local_end(void *pointer) {
    struct state *state = __cordon_state;
    for (word block = (word)pointer, previous; block && handle_is_live(block); block = previous) {
        previous = *block_origin(state, block) & ORIGIN_CHAINED ? *chain_of(state, block) : 0;
        end_one(state, block);
    }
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
    for (struct local *local = thread->locals_top; local > thread->locals && local->mark >= mark; local--)
        if (is_live(local) && is_abandoned(thread, local->frame, CALLER_FRAME))
            end_one(state, local->block);
    set_busy(thread, false);
}
