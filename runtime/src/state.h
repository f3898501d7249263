/* The state of the `memory` guard. Every copy of the library in a process works on the same one, so this layout is the
 * interface between the copies: any change to it, or to its meaning, needs a new STATE_VERSION. */
#ifndef CORDON_STATE_H
#define CORDON_STATE_H

#include <stdint.h>

#include "system.h"

#pragma GCC visibility push(hidden)

#define STATE_VERSION 1

/* Spans and blocks. */

#define SPAN_SHIFT 20
#define SPAN_SIZE (1ul << SPAN_SHIFT)
#define LARGEST_STRIDE (1ul << 17)
/* The end of a span that no block's data reaches, unless the block goes on into the next span. */
#define SPAN_TAIL (LARGEST_STRIDE + 16)
#define CLASS_COUNT 96

/* A block's end word, when it is not an address. From FIRST_SITE on, it is the index of the place of the `free`. */
enum { END_UNUSED, END_RESERVED, UNKNOWN_SITE, FIRST_SITE };
/* Added to it when `realloc` moved the block. */
#define END_MOVED 2048
#define FREE_SITE_COUNT END_MOVED

/* A block's origin is the index of the place that made it, and one flag. */
#define MAKE_SITE_COUNT 8192
#define ORIGIN_REALLOCATED 0x8000 /* of a heap block */
#define ORIGIN_CHAINED 0x8000     /* of a local: another ends with it */

enum span_kind { SPAN_UNUSED, SPAN_SMALL, SPAN_LARGE, SPAN_CONTINUED };
enum block_use { USE_HEAP, USE_LOCAL };

struct __attribute__((aligned(64))) span {
    uint8_t kind, use, size_class;
    /* Guards the bitmap of available slots. It is only ever tried, so that a signal handler cannot deadlock. */
    bool locked;
    /* The sweep under way found dead blocks here. */
    bool has_candidates;
    /* A block may have died since the last survey, or was spared then. */
    bool may_have_dead;
    /* The pages of all available slots have been given back. */
    bool trimmed;
    /* Sweeps since a block was last taken from it. */
    uint8_t idle_sweeps;
    /* The stride, if freeing a block takes no more than writing its end word; otherwise 0. */
    uint32_t quick_free_cost;
    /* The address of the first block. */
    word first;
    union {
        struct {
            uint32_t stride, slot_count;
            /* No slot from this one on has ever been written. */
            uint32_t untouched;
            /* The first word of the bitmap that may have an available slot. */
            uint32_t cursor;
            /* The next in its class's list of spans with room. */
            uint32_t next;
        };
        struct {
            uint32_t length; /* in spans */
            uint16_t origin;
            /* It is dead, and its pages have been given back. */
            bool released;
            /* But for those of this many spans. */
            uint8_t warm_spans;
            word chained;
        };
    };
};

/* See heap/pages.c. */
struct warm_pages {
    word start, size;
};

#define WARM_COUNT 32

/* Each span has this much of the side region: bitmaps of available slots and of candidates for reuse, then origins. */
#define SIDE_SIZE (SPAN_SIZE / 8)
/* And this much of the marks, one bit for 16 bytes. */
#define MARKS_SIZE (SPAN_SIZE / 128)

/* Threads. */

/* Up to 64 zeroed slots of one class that one thread has reserved. */
struct cache {
    word slots, base;
    uint16_t *origins;
    uint32_t stride;
    /* Where its slots come from, as chosen after this sweep. */
    uint32_t span : 23, sweep_seen : 8;
    /* They have been used before. */
    uint32_t dirty : 1;
};

struct local {
    word block, frame, mark;
};

struct slot_record {
    word location, value, handle;
};

enum { THREAD_RUNNING, THREAD_ASKED, THREAD_STOPPED, THREAD_WAITING, THREAD_HELD };

#define SLOT_RECORD_COUNT 64
#define SAVED_WORDS 40

/* Records are never freed: a new thread takes over a retired one. */
struct thread {
    /* The thread pointer, or 0 once retired. */
    word key;
    /* The bytes that it may free before it tells the sweep. */
    long budget;
    /* The locals begun and not known to have ended, oldest first, after one empty entry. */
    struct local *locals_top, *locals_limit, *locals;
    word locals_mark;
    /* It is changing its locals, so a signal handler must keep off them. */
    bool busy;
    struct cache caches[2][CLASS_COUNT];

    struct thread *next_in_bucket, *next;
    int id, status;
    bool signal_pending;
    unsigned exit_rounds;
    /* Its own stack is known to cover `stack_known` to `stack_top`, and cannot go below `stack_limit`. */
    word stack_top, stack_known, stack_limit;
    /* While it is stopped or waiting. */
    word stack_pointer, saved[SAVED_WORDS];

    const void *call_site;
    unsigned slot_record_count;
    struct slot_record slot_records[SLOT_RECORD_COUNT];
    __attribute__((aligned(16))) char library_state[LIBRARY_STATE_SIZE];
};

#define THREAD_BUCKET_BITS 9

/* Objects outside the heap. */

/* A descriptor that the library made has bit 0 of its `site` set, and its kind in the low byte of its `spare`. */
enum object_kind {
    OBJECT_BLOCK,
    OBJECT_DECLARED,
    OBJECT_NULL,
    OBJECT_FORGED,
    OBJECT_FOREIGN,
    OBJECT_MAPPING,
    OBJECT_HOSTED_EXACT,
    OBJECT_HOSTED_LOOSE,
    OBJECT_POOLED
};

static inline struct __cordon_object *object_of(word handle) { return (struct __cordon_object *)(handle - 8); }
static inline word handle_of(const struct __cordon_object *object) { return (word)&object->lower; }

static inline const void *object_site(const struct __cordon_object *object) {
    return (const void *)((word)object->site & ~1ul);
}

static inline enum object_kind handle_kind(word handle) {
    if (handle_is_block(handle))
        return OBJECT_BLOCK;
    return (word)object_of(handle)->site & 1 ? (uint8_t)object_of(handle)->spare : OBJECT_DECLARED;
}

static inline void describe_object(struct __cordon_object *object, enum object_kind kind, word lower, word upper,
                                   const void *site) {
    object->site = (const void *)((word)site | 1);
    object->spare = kind;
    store_relaxed(&object->lower, lower);
    store_release(&object->upper, upper);
}

#define FOREIGN_END (~0ul >> 1)

struct range {
    word lower, upper;
    /* Null for an anonymous mapping. */
    struct __cordon_object *object;
    /* Of a thread-local: its thread. */
    const struct thread *thread;
};

/* Sorted and disjoint. Writers hold the heap's lock and keep `version` odd. */
struct ranges {
    struct region memory;
    word count, version;
};

/* A dead descriptor waits behind this many others, so that a stale handle still finds it dead. */
#define RETIREMENT 4096

/* Descriptors that wait a while before they are used again, linked through the upper bytes of `spare`. */
struct retired_objects {
    struct __cordon_object *oldest, *newest;
    word count;
};

/* A block of the system's allocator that guarded code made. See heap/hosted.c. */
struct hosted_block {
    struct __cordon_object exact, loose;
    struct hosted_block *next, *next_freed;
    word chunk_size, freed_size;
    const void *free_site;
};

struct hosted_table {
    unsigned bits;
    struct hosted_block *buckets[];
};

/* An object of a program's own allocator, and an arena of them. See process/pools.c. */
struct pooled {
    struct __cordon_object object;
    word end;
    /* The next object, if it starts in the granule where this one ends. */
    struct pooled *next;
    /* It starts where a live one ends, so a pointer to its start may belong to that one. */
    struct pooled *touches;
};

#define POOL_GRANULE 64

struct pool {
    struct __cordon_object object;
    struct pool *next_unused;
    word table_size;
    /* The first object that lies in, or ends at the start of, each granule. */
    struct pooled **granules;
};

struct module {
    struct module *next;
    struct __cordon_view *view;
    word *good_calls;
    /* All its segments, and the part that holds its objects. */
    word lower, upper, objects_lower, objects_upper;
    /* Sorted by address. */
    const struct __cordon_object **objects;
    const struct __cordon_function **functions;
    word object_count, function_count;
    void (*const *thread_locals)(void);
    word thread_local_count;
};

/* Stray pointers. */

struct stray {
    /* 0 if the record is free. */
    word location;
    word value, handle;
    uint32_t next;
    /* No sweep has seen it yet, so its store may be still to come. */
    bool fresh;
    /* An older record at this location was dropped to make room. */
    bool crowded;
};

struct stray_table {
    unsigned bits;
    uint32_t buckets[];
};

#define LINGERING_COUNT 256

struct strays {
    /* The thread pointer of the writer, who keeps `version` odd. */
    word owner, version;
    struct stray_table *table;
    /* Record 0 is not used. */
    struct region records;
    uint32_t count, used, first_free;
    bool exist;
    /* Filter entries of dropped records, kept for threads that have just loaded such a value. */
    unsigned lingering_count;
    uint16_t lingering[LINGERING_COUNT];
    __attribute__((aligned(64))) unsigned char filter[1 << 16];
};

#define FOUND_COUNT 4096 /* stubs_x86_64.S has this too. */
#define PAGE_FACT_COUNT 1024
#define RESIDENCY_COUNT 512

struct sweep {
    int lock;
    uint8_t number;
    /* The heap is being scanned while the program runs. */
    bool concurrent;
    /* The program has asked for all spare pages to be given back. */
    bool trim_all;
    /* In bytes: freed since the last sweep, needed for the next, and scanned by this one. */
    word freed, threshold, scanned;
    /* In bytes: given back to the system, and of those, wanted again afterwards. */
    word given_back, regretted;
    /* A small block has been made since the last sweep. */
    bool allocated;
    /* Whether the kernel can test a whole range for reading: 1, -1, or 0 until it is tried. */
    int can_test_ranges;
    /* The spans that this one covers. */
    word span_count;
    /* Whether anything is swapped out: -1 until asked. */
    int swapping;

    unsigned char residency[RESIDENCY_COUNT];
};

struct state {
    word heap_base, heap_size;
    struct __cordon_span *table;
    struct span *spans;
    /* `malloc` is not Cordon's. */
    bool hosted;
    /* There has been a second thread. */
    bool threaded;
    bool has_pools;
    word page_size, main_stack_top;
    struct thread *thread_buckets[1 << THREAD_BUCKET_BITS];

    struct __cordon_object null, forged, foreign;
    /* Stands for the sites of a module that has been unloaded. */
    struct __cordon_site nowhere;

    /* Guards spans, lists of spans, threads, modules and ranges. It is held with signals blocked. */
    __attribute__((aligned(64))) int lock;
    struct region arena, side, marks, span_memory, table_memory;
    /* No span below this one is unused. */
    word first_unused;
    uint32_t spans_with_room[2][CLASS_COUNT];
    /* Where a signal handler that cannot use its thread's caches last found a slot. */
    uint32_t shared_spans[2][CLASS_COUNT];
    bool limit_explained, cannot_move_pages;
    struct warm_pages warm[WARM_COUNT];
    /* How many there are, and the sweeps since any were wanted. */
    unsigned warm_count, warm_sweeps;
    word largest_released;
    word spare_memory, spare_size;
    struct thread *threads;
    unsigned thread_count;
    struct module *modules;
    struct ranges mappings, thread_locals, pools;
    struct retired_objects retired_mappings, retired_thread_locals, retired_pooled;
    int pools_lock;
    struct pool *unused_pools;
    struct pooled *unused_pooled;
    word unused_pooled_count;

    word forking_thread, fork_depth, fork_signals;
    void *failure_hook;
    /* The handlers for STOP_SIGNAL: that of the copy which owns `malloc`, and glibc's. */
    void (*stop_handler)(int, siginfo_t *, void *), (*next_stop_handler)(int, siginfo_t *, void *);
    /* Starts a thread that the sweep does not know. */
    bool (*start_helper)(void *(*run)(void *), void *argument);

    struct {
        int lock;
        struct hosted_table *table;
        word count, freed_count, freed_bytes;
        struct hosted_block *oldest_freed, *newest_freed, *unused;
    } system_heap;

    __attribute__((aligned(64))) struct sweep sweep;
    struct strays strays;
    /* Caches of __cordon_find. */
    const struct __cordon_object *found[FOUND_COUNT];
    word page_facts[PAGE_FACT_COUNT];
    const void *make_sites[MAKE_SITE_COUNT], *free_sites[FREE_SITE_COUNT];
};

/* Null until this copy has started. */
extern struct state *__cordon_state;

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
    return (word)((unsigned __int128)address * entry->multiplier >> 64) * entry->stride;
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
void __cordon_set_strays_exist(struct state *state, bool exist);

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
    struct thread *thread = known_thread(state);
    return likely(thread) ? thread : __cordon_attach_thread(0);
}
void __cordon_start_threads(void);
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

/* process/pools.c: forgets the arenas in memory that is going away. */
void __cordon_drop_pools(struct state *state, word start, word size);

/* process/index.c, with the heap's lock. */
void __cordon_index_module(struct state *state, struct module *module);

/* process/fork.c */
void __cordon_watch_forks(void);

/* process/faults.c */
void __cordon_fail_free(const void *site, word address, word handle) __attribute__((cold));
void __cordon_fail_signature(const void *site, const struct __cordon_function *function) __attribute__((cold));

/* replace/replace_malloc.c: present if the program was linked with it. Tells whether the process uses it. */
bool __cordon_replacement(void) __attribute__((weak));
/* replace/replace_threads.c */
extern const char __cordon_threads_replaced;
bool __cordon_start_helper(void *(*run)(void *), void *argument) __attribute__((weak));

#pragma GCC visibility pop

#endif
