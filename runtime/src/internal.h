/* What the core of the run-time library offers to the wrappers of the C library in ../library. */
#ifndef CORDON_INTERNAL_H
#define CORDON_INTERNAL_H

#include <stdbool.h>
#include <stddef.h>

#include "../include/inline_interface.h"

#pragma GCC visibility push(hidden)

typedef __cordon_word word;

#define likely(condition) __builtin_expect(!!(condition), 1)
#define unlikely(condition) __builtin_expect(!!(condition), 0)
#define UNUSED __attribute__((unused))
/* Marks a function that stands for the C library's in the whole process, unless the program has its own. */
#define REPLACES __attribute__((weak, visibility("default")))

static inline word smaller(word a, word b) { return a < b ? a : b; }
static inline word larger(word a, word b) { return a > b ? a : b; }
static inline word high_product(word a, word b) { return (word)((unsigned __int128)a * b >> 64); }

/* The size of an array, or one that no allocator can give if that would wrap. */
static inline word array_size(word count, word size) {
    word total;
    return __builtin_mul_overflow(count, size, &total) ? ~0ul : total;
}

/* What `posix_memalign` accepts. */
static inline bool is_valid_alignment(word align) { return align >= sizeof(void *) && !(align & (align - 1)); }

/* The alignment that glibc's `memalign` would give, or 0 if there is none. */
static inline word rounded_alignment(word align) { return align <= 16 ? 16 : 2ul << (63 - __builtin_clzl(align - 1)); }

/* The library's own names for `__cordon_malloc` and `__cordon_free`, which a link may wrap. */
void *__cordon_own_malloc(word size, const void *site);
void __cordon_own_free(void *block, word handle, const void *site);

/* `Fault` and `Action` of crates/ir/src/check.rs. */
enum cordon_fault {
    FAULT_OUT_OF_BOUNDS,
    FAULT_NULL,
    FAULT_USE_AFTER_FREE,
    FAULT_INVALID_FREE,
    FAULT_FORGED_POINTER,
    FAULT_BAD_CALL,
    FAULT_FORMAT,
    FAULT_TERMINATOR,
    FAULT_POINTER_OVERFLOW,
    FAULT_FAILED_CHECK,
    FAULT_BAD_BOUNDS,
    FAULT_BAD_ARITHMETIC,
    FAULT_UNION_TAG,
    FAULT_COMPARTMENT,
    FAULT_FLOW,
    FAULT_POLICY,
    FAULT_LEAK,
};

enum cordon_action {
    ACTION_OTHER,
    ACTION_READ,
    ACTION_WRITE,
    ACTION_CALL,
    ACTION_DECLARE_LOCAL,
    ACTION_DECLARE_GLOBAL,
    ACTION_DECLARE_LITERAL,
    ACTION_DECLARE_THREAD_LOCAL,
    ACTION_DECLARE_MEMBER,
};

static inline const char *site_file(const struct __cordon_site *site) {
    return site && site->file ? (const char *)site + site->file : NULL;
}

static inline const char *site_text(const struct __cordon_site *site) {
    return site && site->text ? (const char *)site + site->text : NULL;
}

/* Handles. None of these takes 0. */

/* An object whose end word is below this is dead. */
#define DEAD_LIMIT 4096ul

static inline bool handle_is_block(word handle) { return !(handle & 8); }
static inline word handle_upper(word handle) { return __atomic_load_n((const word *)handle - 1, __ATOMIC_RELAXED); }
static inline word handle_lower(word handle) { return handle_is_block(handle) ? handle : *(const word *)handle; }
static inline bool handle_is_live(word handle) { return handle_upper(handle) >= DEAD_LIMIT; }

/* The bytes from `address` to the object's end: 0 if it is outside or the object is dead, and huge for trusted memory.
 * An access that needs more may still be good: ask __cordon_permits, or __cordon_room. */
static inline word handle_room(word handle, word address) {
    word upper = handle_upper(handle);
    return address >= handle_lower(handle) && address < upper ? upper - address : 0;
}

/* Like handle_room, but takes a handle of 0, and allows all that __cordon_permits does. */
word __cordon_room(word address, word handle);

/* Reports. Each aborts, unless this module was built with -fcordon-recover: then it logs once and returns. */

/* `format` is printf's. A `handle` other than 0 adds the notes on its object. */
void __cordon_fail(const void *site, enum cordon_fault fault, word handle, const char *format, ...)
    __attribute__((cold, format(printf, 4, 5)));
/* An access that is not permitted; the kind of fault follows from the handle, which may be 0. `function` names the
 * C library function that would make it, or is null. */
void __cordon_fail_access(const void *site, const char *function, enum cordon_action action, word address, word size,
                          word handle) __attribute__((cold));

/* Mappings, told after mmap or mremap succeeds and before munmap. Lengths are rounded up to pages, and a new mapping
 * replaces what it overlaps. A file mapping is an object; an anonymous one is trusted, and swept for pointers. */
void __cordon_add_file_mapping(void *start, word length, const void *site);
void __cordon_add_anonymous_mapping(void *start, word length);
void __cordon_drop_mapping(void *start, word length);
/* After mremap: the new range is of the same kind as the old. */
void __cordon_move_mapping(void *from, word old_length, void *to, word new_length, const void *site);

/* These go around a call that a signal could cut short in spite of SA_RESTART (poll, nanosleep, a socket's read).
 * Between them the sweep sends the thread no signal. Both keep errno, and cost little with one thread. */
void __cordon_wait_begin(void);
void __cordon_wait_end(void);

/* This thread's state for ../library: zeroed at first, 16-aligned, and not swept. The run-time has no thread-local
 * variables, since they could make `dlopen` of a guarded library fail. */
#define LIBRARY_STATE_SIZE 2048
void *__cordon_library_state(void);

#pragma GCC visibility pop

#endif
