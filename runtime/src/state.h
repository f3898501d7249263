/* The state of the `memory` guard. Every copy of the library in a process works on the same one, so this layout is the
 * interface between the copies: any change to it, or to its meaning, needs a new STATE_VERSION. */
#ifndef CORDON_STATE_H
#define CORDON_STATE_H

#include <stdint.h>

#include "system.h"

#define STATE_VERSION 3

/* Spans and blocks. */

#define SPAN_SHIFT 20
#define SPAN_SIZE (1ul << SPAN_SHIFT)
#define LARGEST_STRIDE (1ul << 17)
/* The end of a span that no block's data reaches, unless the block goes on into the next span. An address before the
 * first block of that span has its handle here. Where both spans have narrow strides, less may do. */
#define SPAN_TAIL (LARGEST_STRIDE + 16)
#define CLASS_COUNT 96

/* A block's end word, when it is not an address. From FIRST_SITE on, it is the index of the place of the `free`.
 * inline_memory.h has UNKNOWN_SITE too. */
enum { END_UNUSED, UNKNOWN_SITE, FIRST_SITE };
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
    /* Its kind of block, as `offer_for` gives it, while it has room and no thread has claimed that; otherwise 0. */
    uint8_t offer;
    /* The number of the thread that last claimed it. */
    uint8_t owner;
    /* A block may have died since the last survey, or was spared then. */
    bool may_have_dead;
    /* The pages of all available slots have been given back. */
    bool trimmed;
    /* All its slots are available, and it has enough pages to be worth turning over to another size. */
    bool is_spare;
    /* Its slots reach into SPAN_TAIL. */
    bool has_short_tail;
    /* Sweeps since a block was last taken from it. */
    uint8_t idle_sweeps;
    /* Of the stride, if freeing a block takes no more than writing its end word; otherwise 0, as for locals, large
     * blocks, the first since a sweep, and all once there are arenas. */
    word quick_reciprocal;
    /* The address of the first block. */
    word first;
    /* The words of the bitmap, modulo 64, in which the sweep under way has spared a dead block. */
    word spared;
    union {
        struct {
            uint32_t stride, slot_count;
            /* No slot from this one on has ever been written. */
            uint32_t untouched;
            /* The first word of the bitmap that may have an available slot. */
            uint32_t cursor;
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

_Static_assert(sizeof(struct span) == 64, "`free` finds a span by a shift, and reads one cache line of it");

/* The spans on offer for one kind of block. See heap/offers.c. */
struct offers {
    /* Never less than their number. */
    uint32_t count;
    /* Where the last search for another thread's span ended. */
    uint32_t cursor;
    /* Where a signal handler that cannot use its thread's caches last found a slot. */
    uint32_t shared_span;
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
    uint32_t span : 22, sweep_seen : 8;
    /* The thread's own spans have no more room. */
    uint32_t foraging : 1;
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
#define SAVED_WORDS 64

/* Records are never freed: a new thread takes over a retired one. */
struct thread {
    /* The thread pointer, or 0 once retired. */
    word key;
    /* The bytes that it may free before it tells the sweep. */
    long budget;
    /* The locals begun and not known to have ended, oldest first, after one empty entry. */
    struct local *locals_top, *locals_limit, *locals;
    word locals_mark;
    /* How many of them were live when they were last looked at. */
    word locals_settled;
    /* It is changing its locals, so a signal handler must keep off them. */
    bool busy;
    /* It has told the sweep of freed bytes since the last one. */
    bool has_freed;
    /* Two threads may have the same. */
    uint8_t number;
    __attribute__((aligned(64))) struct cache caches[2][CLASS_COUNT];

    struct thread *next_in_bucket, *next;
    int process, id, status;
    bool signal_pending;
    unsigned exit_rounds;
    /* Its own stack is known to cover `stack_known` to `stack_top`, and cannot go below `stack_limit`. */
    word stack_top, stack_known, stack_limit;
    /* While it is stopped or waiting: its general registers and the top of its frame. */
    word stack_pointer, saved[SAVED_WORDS];

    /* Where it last made records. The store that they are for may be still to come. */
    word storing_at, storing_size, storing_value;
    const void *call_site;
    unsigned slot_record_count, adding_records;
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
    OBJECT_CARVED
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

/* An object of a program's own allocator, and an arena of them. See process/arenas.c. */
struct carved {
    struct __cordon_object object;
    word end;
    /* The next object, if it starts in the granule where this one ends. */
    struct carved *next;
    /* It starts where a live one ends, so a pointer to its start may belong to that one. */
    struct carved *touches;
};

#define ARENA_GRANULE 64

struct arena {
    struct __cordon_object object;
    struct arena *next_unused;
    word table_size;
    /* The first object that lies in, or ends at the start of, each granule. */
    struct carved **granules;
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

struct strays {
    /* The thread pointer of the writer, who keeps `version` odd. */
    word owner, version;
    struct stray_table *table;
    /* Record 0 is not used. */
    struct region records;
    uint32_t count, used, first_free;
    bool exist;
    /* A bit for each filter entry of a dropped record. Another thread may have just loaded such a value, so the entry
     * stays until the threads are next stopped. */
    word lingering[(1 << 16) / 64];
    __attribute__((aligned(64))) unsigned char filter[1 << 16];
};

#define MIRROR_SIZE (1ul << 30)
#define MIRROR_PIECE (1ul << 20)
#define MIRROR_COUNT 1088

struct detours {
    word base, limit;
    /* For so many more sweeps, some may be in use. Each sweep that sees one starts the count again. */
    unsigned sweeps_left;
    /* The part of the address space that each mirror shows, counted from 1; or 0. */
    uint32_t parts[MIRROR_COUNT];
    word mapped[MIRROR_COUNT * (MIRROR_SIZE / MIRROR_PIECE) / 64 + 1];
};

/* stubs_x86_64.S has these two as well. */
#define FOUND_COUNT 4096
#define PAGE_FACT_COUNT 1024
#define RESIDENCY_COUNT 512

#define SCAN_BATCH 512

/* See heap/scan.c. It is kept here, where no sweep looks for pointers. */
struct scan {
    /* A bit for each span, modulo 256, that may have marks. */
    uint32_t marked_spans[8];
    /* Whether the processor has the vector instructions: 1, -1, or 0 until it is asked. */
    int has_vectors;
    /* For each set of eight lanes, the numbers of its members. */
    uint8_t lanes[256][8];
    /* The marks that a batch of words points to. */
    uint32_t suspects[SCAN_BATCH + 8];
    /* The contents of small live blocks, side by side. */
    __attribute__((aligned(64))) word packed[2 * SCAN_BATCH];
};

struct sweep {
    int lock;
    uint8_t number;
    /* The heap is being scanned while the program runs. */
    bool concurrent;
    bool seeks_detours;
    /* The program has asked for all spare pages to be given back. */
    bool trim_all;
    /* In bytes: freed since the last sweep, needed for the next, and scanned by this one. */
    word freed, threshold, scanned;
    /* The scanned bytes that plainly held no pointer, and the part of the threshold that is due to busy threads. */
    word skimmed, shared_threshold;
    /* In bytes: given back to the system, and of those, wanted again afterwards. */
    word given_back, regretted;
    /* The last one left spare spans, and not all are known to have been taken. */
    bool has_spare_spans;
    /* A small block has been made since the last sweep. */
    bool allocated;
    /* Whether the kernel can test a whole range for reading: 1, -1, or 0 until it is tried. */
    int can_test_ranges;
    /* The spans that this one covers. */
    word span_count;
    /* Whether anything is swapped out: -1 until asked. */
    int swapping;

    /* A bit for the low 16 bits of each value that a stopped thread has at hand. */
    word at_hand[(1 << 16) / 64];
    unsigned char residency[RESIDENCY_COUNT];
    struct scan scan;
};

struct state {
    word heap_base, heap_size;
    struct __cordon_span *table;
    struct span *spans;
    /* `malloc` is not Cordon's. */
    bool hosted;
    /* There has been a second thread. */
    bool threaded;
    bool has_arenas;
    word page_size, main_stack_top;
    /* The distance from a thread's pointer to the executable's variable for its record, or 0 if there is none. */
    word thread_offset;
    struct thread *thread_buckets[1 << THREAD_BUCKET_BITS];

    struct __cordon_object null, forged, foreign;
    /* Stands for the sites of a module that has been unloaded. */
    struct __cordon_site nowhere;

    /* Guards unused spans, threads, modules and ranges. It is held with signals blocked. */
    __attribute__((aligned(64))) int lock;
    struct region block_memory, side, marks, span_memory, table_memory;
    /* No span below this one is unused. */
    word first_unused;
    struct offers offers[2][CLASS_COUNT];
    bool limit_explained, cannot_move_pages;
    struct warm_pages warm[WARM_COUNT];
    /* How many there are, and the sweeps since any were wanted. */
    unsigned warm_count, warm_sweeps;
    word largest_released;
    /* How many spans in a row have been made for sizes that had filled one, since any went back to the system. */
    word growth;
    word spare_memory, spare_size;
    struct thread *threads;
    unsigned thread_count, record_count;
    /* Counts the ends of stops. Stopped threads wait for it to change. */
    int resumptions;
    struct module *modules;
    struct ranges mappings, thread_locals, arenas;
    struct retired_objects retired_mappings, retired_thread_locals, retired_carved;
    int arenas_lock;
    struct arena *unused_arenas;
    struct carved *unused_carved;
    word unused_carved_count;

    word forking_thread, fork_depth, fork_signals;
    void *failure_hook;
    /* Null unless the process has tag policies. */
    void *tag_shadow;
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
    struct detours detours;
    /* Caches of __cordon_find. */
    const struct __cordon_object *found[FOUND_COUNT];
    word page_facts[PAGE_FACT_COUNT];
    const void *make_sites[MAKE_SITE_COUNT], *free_sites[FREE_SITE_COUNT];
};

#endif
