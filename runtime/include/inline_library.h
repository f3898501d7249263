/* The run-time library's checks of calls to the C library, and of variadic calls. It follows inline_interface.h.
 *
 * A pointer argument comes as two words: the pointer, and its handle or 0. The site's text is the function's name. A
 * `unit` is the size of a character, and a `limit` counts characters. Nothing here changes errno, unless the function
 * that it stands for does. */

/* A product of sizes, or the largest size if it would wrap. */
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_product(__cordon_word a, __cordon_word b) {
    __cordon_word product;
    return __builtin_mul_overflow(a, b, &product) ? ~0ul : product;
}

/* Checks a string of at most `limit` characters. The second also gives its length. */
extern void __cordon_check_string(const void *site, const void *, __cordon_word, __cordon_word limit,
                                  int unit) __attribute__((__visibility__("hidden")));
extern __cordon_word __cordon_string_length(const void *site, const void *, __cordon_word,
                                            __cordon_word limit, int unit) __attribute__((__visibility__("hidden")));
/* Checks a read that may stop early. `how` is an `enum search` of library/searches.c, and `operand` is the character,
 * the base, or a string that has been checked. */
extern void __cordon_check_search(const void *site, const void *, __cordon_word,
                                           __cordon_word limit, int unit, int how, __cordon_word operand)
    __attribute__((__visibility__("hidden")));
/* Checks a range up to the first `wanted` in it, and gives how many characters that is. */
extern __cordon_word __cordon_searched_length(const void *site, const void *, __cordon_word, __cordon_word limit,
                                              int unit, int wanted) __attribute__((__visibility__("hidden")));
/* Checks two strings up to their first difference. */
extern void __cordon_check_comparison(const void *site, const void *, __cordon_word, const void *, __cordon_word,
                                      __cordon_word limit, int unit, int folded)
    __attribute__((__visibility__("hidden")));
/* Checks the next token of a string or, if that is null, of the one at `rest`. `rest` is null for `strtok`. */
extern void __cordon_check_token(const void *site, const void *, __cordon_word, int unit,
                                 const void *delimiters, const void *rest) __attribute__((__visibility__("hidden")));
/* Checks a null-terminated array of strings. */
extern void __cordon_check_strings(const void *site, const void *, __cordon_word)
    __attribute__((__visibility__("hidden")));
/* Checks that a pointer is not stale, nor null if it is `required`. */
extern void __cordon_check_live(const void *site, const void *, __cordon_word handle, int required)
    __attribute__((__visibility__("hidden")));
/* Checks the lanes that a mask enables: by the sign of each lane if `mask` is a vector, else by its bits. */
extern void __cordon_check_lanes(const void *site, const void *, __cordon_word, const void *mask,
                                 int is_vector, int lanes, int lane_size) __attribute__((__visibility__("hidden")));

/* Gives where a call that writes at most `size` bytes should write: the pointer itself if they fit, else a scratch
 * area. After a call on a scratch area, the second checks what was written and moves it. `told` is how many bytes the
 * call said that it wrote, or negative. */
extern void *__cordon_fill_begin(const void *, __cordon_word, __cordon_word size)
    __attribute__((__visibility__("hidden")));
extern void __cordon_fill_end(const void *site, const void *, __cordon_word, const void *scratch,
                              long told) __attribute__((__visibility__("hidden")));

/* The same for `count` of `struct iovec`, and for a `struct msghdr`, which have themselves been checked. */
extern void __cordon_check_gather(const void *site, const void *vectors, __cordon_word count)
    __attribute__((__visibility__("hidden")));
extern void *__cordon_scatter_begin(const void *vectors, __cordon_word count) __attribute__((__visibility__("hidden")));
extern void __cordon_scatter_end(const void *site, const void *vectors, __cordon_word count, const void *scratch,
                                 long told) __attribute__((__visibility__("hidden")));
extern void __cordon_check_message(const void *site, const void *message) __attribute__((__visibility__("hidden")));
extern void *__cordon_receive_begin(const void *site, const void *message) __attribute__((__visibility__("hidden")));
extern void __cordon_receive_end(const void *site, const void *message, const void *scratch, long told)
    __attribute__((__visibility__("hidden")));

/* A `call` is a site whose text has the classes of a call's arguments, as in a signature but with 'z' for a constant
 * integer 0. The caller announces it. The callee takes it on entry, attaches it to each list that it starts after its
 * `named` parameters, and leaves with the key that it last got. A list with no call attached is trusted. */
extern void __cordon_va_announce(const void *callee, const void *call) __attribute__((__visibility__("hidden")));
extern const void *__cordon_va_enter(const void *self) __attribute__((__visibility__("hidden")));
extern __cordon_word __cordon_va_start(const void *list, const void *call, __cordon_word named, __cordon_word key)
    __attribute__((__visibility__("hidden")));
extern void __cordon_va_leave(__cordon_word key) __attribute__((__visibility__("hidden")));
/* Before `va_arg` of the class that is the site's text. Gives the handle recorded for that argument, or 0. */
extern __cordon_word __cordon_va_next(const void *site, const void *list) __attribute__((__visibility__("hidden")));
/* After `va_arg` of an aggregate. The `size` bytes at `copy`, if any, take the records of its stray pointers. */
extern void __cordon_va_passed(const void *list, const volatile void *copy, __cordon_word size)
    __attribute__((__visibility__("hidden")));

/* Check a format, which has been checked as a string, against the arguments of `call`, which follow as two words
 * each, or against a list. */
extern void __cordon_check_printf(const void *site, const void *format, int unit, const void *call, ...)
    __attribute__((__visibility__("hidden")));
extern void __cordon_check_vprintf(const void *site, const void *format, int unit, __builtin_va_list)
    __attribute__((__visibility__("hidden")));
/* These stand for the functions. The format and its arguments have been checked. */
extern int __cordon_sprintf(const void *site, const void *, __cordon_word, const char *format, ...)
    __attribute__((__visibility__("hidden")));
extern int __cordon_vsprintf(const void *site, const void *, __cordon_word, const char *format,
                             __builtin_va_list) __attribute__((__visibility__("hidden")));
/* These stand for the `scanf` family, and check the arguments. `flavour` has the bits of library/scanning.c. */
extern int __cordon_scanf(const void *site, int flavour, const void *source, const void *format, const void *call, ...)
    __attribute__((__visibility__("hidden")));
extern int __cordon_vscanf(const void *site, int flavour, const void *source, const void *format, __builtin_va_list)
    __attribute__((__visibility__("hidden")));

/* Allocators that are made of those in inline_interface.h. */
extern void *__cordon_duplicate(const char *string, __cordon_word length, const void *site)
    __attribute__((__visibility__("hidden")));
extern void *__cordon_strdup(const char *string, __cordon_word length, const void *site)
    __attribute__((__visibility__("hidden")));
extern int __cordon_posix_memalign(void *result, __cordon_word align, __cordon_word size, const void *site)
    __attribute__((__visibility__("hidden")));

/* The handle of a block that was just allocated, or of null. In a plain program the system's allocator made it. */
extern __cordon_word __cordon_new_handle(const volatile void *block) __attribute__((__visibility__("hidden")));
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_fresh_handle(const void *block) {
    int is_in_heap = ((__cordon_word)block >> 20) - __cordon_view.first_span < __cordon_view.span_count;
    if (__builtin_expect(is_in_heap && !__cordon_view.allocators_are_wrapped, 1))
        return (__cordon_word)block;
    return __cordon_new_handle(block);
}

/* Sorts an array that holds stray pointers, with their records, and gives 1. Gives 0 for any other. */
extern int __cordon_sort_strays(const void *base, __cordon_word count, __cordon_word size, const void *compare,
                                const void *context) __attribute__((__visibility__("hidden")));

/* After `mmap`, before `munmap`, and after `mremap`. */
extern void __cordon_mapped(const void *site, const void *start, __cordon_word length, int flags)
    __attribute__((__visibility__("hidden")));
extern void __cordon_unmapping(const void *start, __cordon_word length) __attribute__((__visibility__("hidden")));
extern void __cordon_remapped(const void *site, const void *from, __cordon_word old_length, const void *to,
                              __cordon_word length) __attribute__((__visibility__("hidden")));

/* These go around a call that a signal could cut short in spite of SA_RESTART. */
extern void __cordon_wait_begin(void) __attribute__((__visibility__("hidden")));
extern void __cordon_wait_end(void) __attribute__((__visibility__("hidden")));
