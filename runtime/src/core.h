/* The ways into the shared state, and the functions that the folders of the `memory` guard offer one another. */
#ifndef CORDON_CORE_H
#define CORDON_CORE_H

#include "state.h"

#pragma GCC visibility push(hidden)

/* Null until this copy has started. */
extern struct state *__cordon_state;

/* A copy of the state's `thread_offset`, made when this copy starts. */
extern word __cordon_thread_offset;

/* process/module.c */
struct state *__cordon_start(void);
static inline struct state *started_state(void) { return likely(__cordon_state) ? __cordon_state : __cordon_start(); }

/* Takes the heap's lock, and gives what unlock_heap needs. */
static inline word lock_heap(struct state *state) {
    word signals = block_signals();
    /* Other libraries' fork handlers may allocate. */
    if (likely(state->forking_thread != thread_pointer()))
        lock(&state->lock);
    return signals;
}

static inline void unlock_heap(struct state *state, word signals) {
    if (likely(state->forking_thread != thread_pointer()))
        unlock(&state->lock);
    restore_signals(signals);
}

static inline struct thread **thread_bucket(struct state *state, word key) {
    return &state->thread_buckets[(uint32_t)key * 0x9e3779b1u >> (32 - THREAD_BUCKET_BITS)];
}

/* Null if this thread has no record yet. */
static inline struct thread *known_thread(struct state *state) {
    word key = thread_pointer();
    struct thread *thread = load_relaxed(thread_bucket(state, key));
    while (likely(thread) && unlikely(load_relaxed(&thread->key) != key))
        thread = thread->next_in_bucket;
    return thread;
}

/* The quickest way to this thread's record, which may give null although there is one. If it does not, this copy has
 * started and `malloc` is Cordon's. */
static inline struct thread *remembered_thread(void) {
    word offset = __cordon_thread_offset;
    return likely(offset) ? (struct thread *)thread_word(offset) : NULL;
}

static inline void remember_thread(const struct state *state, struct thread *thread) {
    if (state->thread_offset)
        *(struct thread *volatile *)(thread_pointer() + state->thread_offset) = thread;
}

static inline bool in_heap(const struct state *state, word address) {
    return address - state->heap_base < load_relaxed(&state->heap_size);
}
static inline word span_index(const struct state *state, word address) {
    return (address - state->heap_base) >> SPAN_SHIFT;
}
static inline word span_address(const struct state *state, word index) {
    return state->heap_base + (index << SPAN_SHIFT);
}
static inline struct span *span_at(const struct state *state, word address) {
    return &state->spans[span_index(state, address)];
}

/* The handle for an address in the heap, as the inlined code finds it. */
static inline word heap_handle(const struct state *state, word address) {
    const struct __cordon_span *entry = &state->table[span_index(state, address)];
    return high_product(address, entry->multiplier) * entry->stride;
}

static inline word *end_word(word block) { return (word *)block - 1; }
static inline word bitmap_words(const struct span *span) { return (span->slot_count + 63) / 64; }

static inline word *available_slots(const struct state *state, const struct span *span) {
    return (word *)(state->side.base + (word)(span - state->spans) * SIDE_SIZE);
}

static inline word *candidate_slots(const struct state *state, const struct span *span) {
    return available_slots(state, span) + bitmap_words(span);
}
static inline uint16_t *slot_origins(const struct state *state, const struct span *span) {
    return (uint16_t *)(candidate_slots(state, span) + bitmap_words(span));
}

/* The slot that holds `address`, which is `slot_count` or more if none does. */
static inline word slot_at(const struct span *span, word address) {
    return address < span->first ? span->slot_count : (uint32_t)(address - span->first) / span->stride;
}

/* The origin of a block that is or was in use. */
static inline uint16_t *block_origin(const struct state *state, word block) {
    struct span *span = span_at(state, block);
    return span->kind == SPAN_SMALL ? &slot_origins(state, span)[slot_at(span, block)] : &span->origin;
}

/* lookup/find.c */
bool __cordon_is_mapped(word address);
/* The range that holds `address`. Its `upper` is 0 if there is none; then `lower` is the start of the next, or ~0. */
struct range __cordon_range_at(const struct ranges *ranges, word address);
struct hosted_block *__cordon_hosted_block(const struct state *state, word address);
/* Whether `handle` is of a block that `realloc` moved, and `address` in one that it made. */
bool __cordon_is_rebased(word address, word handle);

/* lookup/strays.c */
bool __cordon_lock_strays(struct state *state, bool wait);
void __cordon_unlock_strays(struct state *state);
void __cordon_drop_stray(struct state *state, uint32_t index);
/* Like __cordon_stray_copy, but the bytes at `from` may be gone. */
void __cordon_move_strays(word to, word from, word size);
void __cordon_drop_strays(word location, word size);
/* Those whose descriptors lie in a module that is going away. */
void __cordon_drop_strays_into(word lower, word upper);
void __cordon_drop_slot_records(struct state *state, struct thread *thread);
/* In the child of a `fork`. */
void __cordon_repair_strays(struct state *state);
/* With the other threads stopped. `at_hand` has a bit for each filter entry to keep. Says whether any was kept. */
bool __cordon_release_lingering(struct state *state, const word *at_hand);
void __cordon_set_strays_exist(struct state *state, bool exist);

/* lookup/detours.c */
static inline bool handle_is_detour(word handle) { return handle & 1; }
static inline void note_detour(struct state *state) { store_relaxed(&state->detours.sweeps_left, 2); }

/* The handle that a detour stands for. Any other, or 0, is its own. */
static inline word exact_handle(word handle) {
    if (likely(!handle_is_detour(handle)))
        return handle;
    const struct detours *detours = &__cordon_state->detours;
    word offset = handle - 1 - detours->base;
    return (detours->parts[offset / MIRROR_SIZE] - 1ul) * MIRROR_SIZE + offset % MIRROR_SIZE;
}

/* lookup/barrier.c */
void __cordon_keep_pointed_to(struct state *state, word value);
void __cordon_set_barrier(struct state *state, bool raised);

/* lookup/records.c. Those that take a state need the heap's lock. */
/* Zeroed memory for the library's own records, which is never freed. */
void *__cordon_new_record(struct state *state, word size);
/* Finds or makes this thread's record. */
struct thread *__cordon_enrol_thread(void);
void __cordon_exhausted(void) __attribute__((noreturn, cold));

/* process/threads.c */
struct thread *__cordon_attach_thread(word stack_size);
static inline struct thread *this_thread(struct state *state) {
    struct thread *thread = remembered_thread();
    if (likely(thread))
        return thread;
    thread = known_thread(state);
    thread = thread ? thread : __cordon_attach_thread(0);
    remember_thread(state, thread);
    return thread;
}
void __cordon_start_threads(bool in_program);
void __cordon_finish_threads(void);
void __cordon_retire_thread(struct state *state, struct thread *thread);
void __cordon_add_thread_locals(void);
bool __cordon_on_own_stack(struct thread *thread, word address);

/* process/stop.c, with the heap's lock. If a thread does not answer, all go on and the result is false. */
bool __cordon_stop_threads(struct state *state);
void __cordon_resume_threads(struct state *state);
void __cordon_on_stop_signal(int number, siginfo_t *info, void *context);

/* process/ranges.c, with the heap's lock. */
void __cordon_insert_range(struct state *state, struct ranges *ranges, struct range range);
void __cordon_remove_range(struct ranges *ranges, word lower);
/* A descriptor at the start of `size` bytes: the oldest of `retired` if enough are waiting. */
struct __cordon_object *__cordon_new_object(struct state *state, struct retired_objects *retired, word size);
void __cordon_retire_object(struct retired_objects *retired, struct __cordon_object *object);
void __cordon_forget_pages(struct state *state);
void __cordon_drop_thread_locals(struct state *state, const struct thread *thread, const struct module *module);

/* process/arenas.c: forgets the arenas in memory that is going away. */
void __cordon_drop_arenas(struct state *state, word start, word size);

/* process/index.c, with the heap's lock. */
void __cordon_index_module(struct state *state, struct module *module);

/* process/fork.c */
void __cordon_watch_forks(const struct module *module);

/* process/faults.c */
void __cordon_fail_free(const void *site, word address, word handle) __attribute__((cold));
void __cordon_fail_signature(const void *site, const struct __cordon_function *function) __attribute__((cold));

/* replace/replace_malloc.c: present if the program was linked with it. Tells whether the process uses it. */
bool __cordon_replacement(void) __attribute__((weak));
/* replace/replace_threads.c */
extern const char __cordon_threads_replaced;
word __cordon_thread_variable(void) __attribute__((weak));
bool __cordon_start_helper(void *(*run)(void *), void *argument) __attribute__((weak));

#pragma GCC visibility pop

#endif
