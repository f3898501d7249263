/* The interface between code built with the `memory` guard and the run-time library.
 *
 * Files named inline*.h are pasted into preprocessed C, so they have no directives and no macros, and are valid under
 * every -std. The run-time library includes this one too. Every symbol is hidden: each executable and shared library
 * has its own copy of the library, and the copies share one state.
 *
 * A pointer's object is known by a one-word *handle*, which travels beside the pointer in registers:
 *   - The word before the handle is the address of the object's end while it lives, and is below 4096 once it is dead.
 *   - A heap block's handle is its first address, a multiple of 16.
 *   - Any other object's handle is the address of the `lower` of its descriptor, and so has bit 3 set.
 *   - 0 is no handle: the pointer belongs to the object that holds its address or ends there.
 *   - An odd one is a *detour*. It stands for another, and the word before it is 0, so every inlined test fails and the
 *     slow path judges. Code that has none of them tests an object's start; code that may have one need not.
 *
 * A *stray* pointer is one that its address would not lead back to its object. When one is stored, a record is kept
 * under its *location* and value. A location is the address stored to, or else one of this thread's *slots*, which are
 * the numbers below 1 << 21: 16384 * (2 + n) for argument n, 16384 for a result, plus the offset within a struct. */

typedef unsigned long __cordon_word;

/* A place in the source. `file` and `text` are offsets from the record to strings, or 0. The numbers in `fault` and
 * `action` are those of `Fault` and `Action` in crates/ir/src/check.rs. Where one check stands for several
 * accesses, each has a site: `offset` is its distance from the start of the range checked, and `next` leads on. */
struct __cordon_site {
    unsigned line;
    unsigned short column;
    unsigned char fault, action;
    unsigned size;
    int file, text;
    unsigned offset;
    int next;
};

/* The word before a handle. It has a type of its own so that the host knows that few stores can change it. */
struct __cordon_end {
    __cordon_word address;
};

/* An object that is not a heap block. Each module lists its globals and literals in the section `cordon_objects`.
 * A local that nothing keeps has its descriptor in its frame, with no `spare`, and cannot be found by address.
 * The site is the declaration: its action says what kind of object this is, and its text is the name. */
struct __attribute__((__aligned__(16))) __cordon_object {
    __cordon_word upper, lower;
    const void *site;
    __cordon_word spare;
};

/* A function whose address is taken, in the section `cordon_functions`. One function may be listed many times.
 * The site's text is a signature such as "i(pl.)": the class of the result, then those of the parameters, then '.' if
 * it is variadic or '?' if they are unknown. The classes are v (void, or a result that is not used), i (an integer of
 * up to 4 bytes), l (of 8), q (of 16), p (a pointer), f (float), d (double), e (a wider float), and {SIZE:CLASSES} for
 * an aggregate, vector or complex number. `substitute`, if not null, is called in its place: it checks the arguments
 * of a C library function. */
struct __attribute__((__aligned__(16))) __cordon_function {
    const void *address, *site, *substitute;
    __cordon_word spare;
};

/* The section `cordon_thread_locals` lists functions, `void (*)(void)`, that each pass their file's thread-locals to
 * __cordon_add_thread_local. The library calls them in a thread when it first needs that thread's objects. */
extern void __cordon_add_thread_local(const volatile void *start, __cordon_word size, const void *site)
    __attribute__((__visibility__("hidden")));

/* The heap is one run of spans of 1 << 20 bytes. For any address `a` in a span, the handle is
 * `((a * multiplier) >> 64) * stride`, and the word before that handle, and the one at it, can always be read.
 *   - Small blocks lie at multiples of `stride`, and `multiplier` is 2^64 / stride, rounded up.
 *   - A large block starts its first span and is the `stride` of all of them; `multiplier` makes the quotient 1.
 *   - An unused span is like a large block whose handle is that of a dead descriptor.
 * A span's entry never changes while any word in the process points into it. */
struct __cordon_span {
    __cordon_word multiplier, stride;
};

/* What the inlined checks read. It is valid, with no spans and an empty filter, before any constructor has run. */
struct __cordon_view {
    __cordon_word first_span, span_count;
    const struct __cordon_span *spans;
    /* Indexed by a pointer's low 16 bits: zero if no record has such a value. */
    const unsigned char *stray_filter;
    /* Zero if there is no record and no detour at all. */
    __cordon_word strays_exist;
    /* `span_count` while there is no record, and otherwise zero, so that one test does for both. */
    __cordon_word quiet_span_count;
    /* For the stubs: the descriptors lately found, by `address / 8 % 4096`, or null; and the handle of null. */
    const void *found;
    __cordon_word null_handle;
    /* Whether the module was linked with `--wrap=malloc` or the like, and such a wrapper has given it a pointer. */
    __cordon_word allocators_are_wrapped;
    /* For the stubs too: what is known of pages outside the heap, or null; and the handle of trusted memory. */
    const void *page_facts;
    __cordon_word foreign_handle;
};
extern struct __cordon_view __cordon_view __attribute__((__visibility__("hidden")));

/* Indirect calls that are known to be good and need no substitute: `target ^ key`, at `((target ^ key) >> 4) % 1024`. */
extern __cordon_word __cordon_good_calls[1024] __attribute__((__visibility__("hidden")));

/* The next eight are the slow paths of inlined code, and are reached through stubs that save only the general
 * registers. So they touch no other register, call nothing in the C library and leave errno alone. They are safe in a
 * signal handler, and hot in some programs. */

/* The handle for any address, never 0: a block, global, literal, thread-local or file mapping, else a descriptor for
 * trusted foreign memory, else a dead one for null or for a forged pointer. */
extern __cordon_word __cordon_find(__cordon_word address) __attribute__((__visibility__("hidden")));
/* Judges an access that failed the inlined test. It may yet be good: it is empty; the handle is foreign or forged and
 * the address is mapped; or the handle is that of a block that `realloc` moved and the address is in the new one. */
extern int __cordon_permits(__cordon_word address, __cordon_word size, __cordon_word handle)
    __attribute__((__visibility__("hidden")));
/* The handle recorded for `value` at `location`, or 0. Reading a slot's record uses it up. */
extern __cordon_word __cordon_stray_at(__cordon_word location, __cordon_word value)
    __attribute__((__visibility__("hidden")));
/* The same, as a detour. */
extern __cordon_word __cordon_detour_at(__cordon_word location, __cordon_word value)
    __attribute__((__visibility__("hidden")));
/* The handle, which may be 0, for a pointer that lies below its object: a detour, unless no test can pass anyway. */
extern __cordon_word __cordon_detour_below(__cordon_word handle) __attribute__((__visibility__("hidden")));
/* The handle that a detour stands for. Only the checks of accesses, and the store of a pointer, take a detour. */
extern __cordon_word __cordon_end_detour(__cordon_word handle) __attribute__((__visibility__("hidden")));
/* `value`, with `handle` (which may be 0), is about to be stored: records it if it is stray, and otherwise drops any
 * record of that value there. */
extern void __cordon_stray_store(__cordon_word location, __cordon_word value, __cordon_word handle)
    __attribute__((__visibility__("hidden")));
/* `size` bytes are about to be copied, perhaps overlapping: the records at `to` become those at `from`. Either may be
 * a slot. */
extern void __cordon_stray_copy(__cordon_word to, __cordon_word from, __cordon_word size)
    __attribute__((__visibility__("hidden")));

/* Reports an access that is not permitted, and aborts. The second is for -fcordon-recover: it logs once and returns. */
extern void __cordon_bad_access(const void *site, __cordon_word address, __cordon_word size, __cordon_word handle)
    __attribute__((__visibility__("hidden"), __cold__, __noreturn__));
extern void __cordon_log_access(const void *site, __cordon_word address, __cordon_word size, __cordon_word handle)
    __attribute__((__visibility__("hidden"), __cold__));
/* Judges each access in a chain of sites, whose range starts at `address`, and reports the first that is bad. */
extern void __cordon_judge_accesses(const void *site, __cordon_word address, __cordon_word handle)
    __attribute__((__visibility__("hidden"), __cold__));
/* Reports or logs an access `offset` bytes into a variable or an array member, of `extent` bytes, that the source names.
 * `object` is the site of its declaration. */
extern void __cordon_bad_index(const void *site, long offset, __cordon_word size, __cordon_word extent, const void *object)
    __attribute__((__visibility__("hidden"), __cold__, __noreturn__));
extern void __cordon_log_index(const void *site, long offset, __cordon_word size, __cordon_word extent, const void *object)
    __attribute__((__visibility__("hidden"), __cold__));
/* Likewise for any guard's check whose site says it all: the fault, and the message as its text. */
extern void __cordon_bad_check(const void *site) __attribute__((__visibility__("hidden"), __cold__, __noreturn__));
extern void __cordon_log_check(const void *site) __attribute__((__visibility__("hidden"), __cold__));

/* Judges an indirect call whose signature is the site's text, and gives the function to call. When that is a
 * substitute, the thread's next report from generated code (a site with line 0) is made at this site. */
extern void *__cordon_judge_call(const void *site, const void *target, __cordon_word key)
    __attribute__((__visibility__("hidden")));

/* A module built with -fcordon-recover has this section, and the library's own checks then log and go on too:
 * `cordon_recover`, one byte. */

/* A local whose address may be kept lives in a zeroed heap block, which `free` refuses. `previous` is 0, or another
 * such block that ends with this one: that chains the blocks of `alloca`. */
extern void *__cordon_local_begin(__cordon_word size, __cordon_word align, const void *site, void *previous)
    __attribute__((__visibility__("hidden")));
extern void __cordon_local_end(void *block) __attribute__((__visibility__("hidden")));
/* Called before `setjmp`, and with that mark after each of its returns: ends the locals begun since. */
extern __cordon_word __cordon_locals_mark(void) __attribute__((__visibility__("hidden")));
extern void __cordon_locals_unwind(__cordon_word mark) __attribute__((__visibility__("hidden")));

/* The allocator, for calls whose place is known. `handle` may be 0. */
extern void *__cordon_malloc(__cordon_word size, const void *site) __attribute__((__visibility__("hidden")));
extern void *__cordon_calloc(__cordon_word count, __cordon_word size, const void *site)
    __attribute__((__visibility__("hidden")));
extern void *__cordon_memalign(__cordon_word align, __cordon_word size, const void *site)
    __attribute__((__visibility__("hidden")));
extern void *__cordon_realloc(void *block, __cordon_word handle, __cordon_word size, const void *site)
    __attribute__((__visibility__("hidden")));
extern void __cordon_free(void *block, __cordon_word handle, const void *site) __attribute__((__visibility__("hidden")));
