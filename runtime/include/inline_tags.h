/* The interface between code built with tag policies and the run-time library. It follows inline_interface.h.
 *
 * The *shadow* is a row of *planes*, one for each tag that bytes carry. A plane has a `width` of 1, 2, 4 or 8 bytes for
 * each byte of memory, and the default tag is 0. An address plus the *bias* of its chunk is its *position* in every
 * plane. A bias serves for any address within a chunk's length of its chunk, so one look-up does for many accesses.
 *
 * A call's tags travel in a *frame*, an array of words on the caller's stack. Each policy has its own.
 *   0  the callee's token, which the callee clears     3  the result's tag, or the address of a struct result
 *   1  the call's site                                 4  the number of arguments
 *   2  the hash of the caller's name                   5  where the arguments' words start
 * The program-counter tags follow. Then each argument has three words: its value (for a struct its address), its tag,
 * and the size of what it points to, or -1 for a string. The value and the size are set only where they are needed.
 * The token 1 asks callbacks to leave the tags of their results, and becomes 2 once one has.
 * A function whose callers are all in its file takes hidden arguments instead. */

/* It is set before any other constructor of guarded code runs. A bias of 0 is not yet known. */
struct __cordon_tag_view {
    const __cordon_word *biases;
    __cordon_word chunk_bits, widths, grained, bases[16];
};
extern const struct __cordon_tag_view __cordon_tag_view __attribute__((__visibility__("hidden")));

/* Tags are reached as members of this, so that the host knows that they are not the program's data. */
union __attribute__((__packed__)) __cordon_tag_bytes {
    unsigned one : 8;
    unsigned short two;
    unsigned four;
    __cordon_word eight;
};

/* The functions that keep tags, hashed by address. `entry` is what a call through `address` should reach. */
struct __cordon_tagged_function {
    __cordon_word address, entry;
};
extern struct __cordon_tagged_function *__cordon_tagged_functions __attribute__((__visibility__("hidden")));

/* The thread's innermost frame for each policy, or 0. */
extern __thread __cordon_word __cordon_tag_frames[8] __attribute__((__visibility__("default")));
extern __thread __cordon_word __cordon_tag_next_colour __attribute__((__visibility__("default")));

/* Buffers that a function of the C library reaches through other memory. `kind` is one of `parts` in
 * crates/guards/src/tags/library/mod.rs. The plane is that of the value tags. Each step fills in the last three. */
struct __cordon_tags_parts {
    __cordon_word kind, source, detail, limit, plane, width, index, start, size, tag;
};

/* What is known of a rule for an access of `size` bytes whose quick test has failed.
 *   With a `lane` of locations, the rule passes if its first input is a colour that all the bytes have there.
 *   It `passes_foreign` memory that is not reserved, or `passes_errno`, if its inputs and the tags in `planes` (a bit for
 *   each) are the default. Such memory may then gain the `members` in the plane `cache`, unless it is heap or stack.
 *   It `passes_coloured` bytes, which have one fresh colour in the lane, if its inputs are the default.
 * Assembly has `judge` apply the rule to the words that it pushed. */
struct __cordon_tags_check {
    void (*judge)(__cordon_word *pushed);
    __cordon_word members;
    unsigned short planes;
    unsigned char size, inputs, lane, cache, passes_foreign, passes_errno, passes_coloured;
};
/* Whether that shows that the access passes. `others` is the union of the inputs after the first. */
extern int __cordon_tags_excuses(const struct __cordon_tags_check *check, __cordon_word address, __cordon_word first,
                                 __cordon_word others) __attribute__((__cold__));

/* `widths` has four bits for each plane, from the lowest, and `grained` one for each that inline_grains.h is about. */
extern void __cordon_tags_start(__cordon_word widths, __cordon_word grained, __cordon_word chunk_bits);
/* The bias of a chunk that has not been used yet. */
extern __cordon_word __cordon_tags_admit(__cordon_word address) __attribute__((__cold__, __const__));
/* How many tags from this one are equal to it: at least 1, and at most `most`. */
extern __cordon_word __cordon_tags_run(const char *cell, __cordon_word width, __cordon_word most)
    __attribute__((__pure__));
/* The bits in which any word of these bytes differs from `wanted`. */
extern __cordon_word __cordon_tags_differences(const char *cell, __cordon_word size, __cordon_word wanted)
    __attribute__((__pure__));
/* The first of these tags that is not the default. */
extern __cordon_word __cordon_tags_first(const char *cell, __cordon_word width, __cordon_word count)
    __attribute__((__pure__));
/* The same for a range of memory or, for sets, the union. */
extern __cordon_word __cordon_tags_merged(__cordon_word start, __cordon_word size, __cordon_word plane,
                                          __cordon_word width, int is_set) __attribute__((__pure__));
/* Copies the tags of a range that may overlap, and adds the bits of `added` to each. */
extern void __cordon_tags_move(__cordon_word to, __cordon_word from, __cordon_word size, __cordon_word plane,
                               __cordon_word width, __cordon_word added);
extern void __cordon_tags_fill(char *cell, __cordon_word width, __cordon_word count, __cordon_word tag);
/* A copy of a block's tags, which `restore` uses up. The planes from `first` to `end` are the policy's own. */
extern __cordon_word __cordon_tags_hold(__cordon_word start, __cordon_word size);
extern void __cordon_tags_restore(__cordon_word held, __cordon_word start, __cordon_word size, __cordon_word first,
                                  __cordon_word values, __cordon_word end);
/* Whether an array's tags differ in one of these planes (a bit for each), and `qsort_r` for one whose tags do. */
extern __cordon_word __cordon_tags_are_mixed(const volatile void *base, __cordon_word count, __cordon_word size,
                                             __cordon_word planes);
extern void __cordon_tags_sort(const volatile void *base, __cordon_word count, __cordon_word size, __cordon_word planes,
                               const void *compare, const volatile void *context);
/* Before `longjmp` and after `setjmp`: the stack between them loses its tags. */
extern void __cordon_tags_jumping(void);
extern void __cordon_tags_landed(void);

extern __cordon_word __cordon_tags_more_colours(void);
extern void __cordon_tags_retire(__cordon_word colour);
extern int __cordon_tags_is_retired(__cordon_word colour);
extern int __cordon_tags_is_errno(__cordon_word address, __cordon_word size);
/* The shadow, the heap outside its live blocks, a return address, or no memory at all. */
extern int __cordon_tags_is_reserved(__cordon_word address, __cordon_word size);
/* With a site, stops the program if this is neither null nor a live block. */
extern __cordon_word __cordon_tags_block_size(const void *site, __cordon_word block);

/* In a message, \1 or \2 stands for the next argument, an enumeration or a set. The names of its values or bits
 * follow, each ended by \3, and then \4. */
extern void __cordon_tags_fail(const void *site, int fault, const char *message, ...) __attribute__((__cold__));
extern void __cordon_tags_trace(const void *site, const char *message, ...);

extern void __cordon_tags_add_function(const void *address, const void *entry);
extern __cordon_word __cordon_tags_search_functions(__cordon_word address) __attribute__((__pure__));
/* Whether a direct call of this address reaches code that keeps tags. If so, it sets `*is_known`. */
extern __cordon_word __cordon_tags_learn(__cordon_word *is_known, __cordon_word address) __attribute__((__cold__));

/* A `va_list` is known by its bytes. `find` gives its place, or 0; `advance` gives the argument's words, or 0. */
extern void __cordon_tags_note_list(__cordon_word policy, __cordon_word list, __cordon_word frame, __cordon_word index);
extern __cordon_word __cordon_tags_find_list(__cordon_word policy, __cordon_word list);
extern __cordon_word __cordon_tags_advance_list(__cordon_word policy, __cordon_word list, __cordon_word place);

/* How much the C library touches. `limit` and lengths count characters of `unit` bytes, and the rest count bytes. */
extern __cordon_word __cordon_tags_length(__cordon_word start, __cordon_word unit, __cordon_word limit);
extern __cordon_word __cordon_tags_scanned(__cordon_word start, __cordon_word unit, __cordon_word limit);
/* `how` and `operand` are as for __cordon_check_search, and `is_string` tells of the operand. */
extern __cordon_word __cordon_tags_searched(__cordon_word start, __cordon_word unit, __cordon_word limit, int how,
                                            __cordon_word operand, int is_string);
/* A range, up to the first `wanted` in it. */
extern __cordon_word __cordon_tags_found(__cordon_word start, __cordon_word unit, __cordon_word limit,
                                         __cordon_word wanted);
extern __cordon_word __cordon_tags_printed_size(const char *format, ...);
extern __cordon_word __cordon_tags_listed_size(const char *format, __builtin_va_list);
extern __cordon_word __cordon_tags_converted(__cordon_word kind, __cordon_word index, __cordon_word format,
                                             __cordon_word value, __cordon_word previous, __cordon_word result);
/* Safe for a pointer that is not to a string. */
extern __cordon_word __cordon_tags_string_size(const volatile void *string);
/* A size that foreign code was given, but at most `whole` and the room that the buffer is known to have. */
extern __cordon_word __cordon_tags_buffer_size(__cordon_word start, __cordon_word size, __cordon_word whole);
extern __cordon_word __cordon_tags_integer_at(__cordon_word address, __cordon_word width);
extern __cordon_word __cordon_tags_product(__cordon_word left, __cordon_word right);
/* `size` if a stream of this mode may be written, and otherwise 0. */
extern __cordon_word __cordon_tags_if_writing(const char *mode, __cordon_word size);
extern __cordon_word __cordon_tags_pages(__cordon_word size);
extern int __cordon_tags_next_part(struct __cordon_tags_parts *parts);

/* For crates/guards/src/tags/library/fills.rs. The first gives how many bytes to judge, where the limit may be -1. */
extern __cordon_word __cordon_tags_reach(__cordon_word start, __cordon_word limit);
extern void *__cordon_tags_divert(void *to, __cordon_word room, __cordon_word limit);
extern __cordon_word __cordon_tags_settle(void *to, const void *area, __cordon_word room, long count,
                                          __cordon_word unit);

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_tags_word(const volatile void *pointer) {
    return (__cordon_word)pointer;
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_tags_bias(__cordon_word chunk_bits, const volatile void *pointer) {
    __cordon_word address = (__cordon_word)pointer;
    __cordon_word bias = __builtin_expect(address >> 48 == 0, 1) ? __cordon_tag_view.biases[address >> chunk_bits] : 0;
    return __builtin_expect(bias != 0, 1) ? bias : __cordon_tags_admit(address);
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) char *
__cordon_tags_cell(__cordon_word position, __cordon_word plane, __cordon_word width) {
    return (char *)((plane ? __cordon_tag_view.bases[plane] : 0) + position * width);
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_tags_position(__cordon_word address) {
    return address + __cordon_tags_bias(__cordon_tag_view.chunk_bits, (const void *)address);
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) char *
__cordon_tags_find(__cordon_word address, __cordon_word plane, __cordon_word width) {
    return __cordon_tags_cell(__cordon_tags_position(address), plane, width);
}

/* How many of so many bytes one bias surely serves for. */
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_tags_step(__cordon_word size) {
    return size < 1ul << 22 ? size : 1ul << 22;
}

/* `size` is 1, 2, 4 or 8. The targets are little-endian. */
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_tags_get(const char *cell, __cordon_word size) {
    const union __cordon_tag_bytes *bytes = (const union __cordon_tag_bytes *)cell;
    return size == 1 ? (__cordon_word)bytes->one : size == 2 ? bytes->two : size == 4 ? bytes->four : bytes->eight;
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void
__cordon_tags_put(char *cell, __cordon_word size, __cordon_word tags) {
    union __cordon_tag_bytes *bytes = (union __cordon_tag_bytes *)cell;
    if (size == 1)
        bytes->one = (unsigned char)tags;
    else if (size == 2)
        bytes->two = (unsigned short)tags;
    else if (size == 4)
        bytes->four = (unsigned)tags;
    else
        bytes->eight = tags;
}

/* A word full of copies of a tag. */
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_tags_spread(__cordon_word tag, __cordon_word width) {
    return width == 8 ? tag
                      : tag * (width == 1 ? 0x0101010101010101ul : width == 2 ? 0x1000100010001ul : 0x100000001ul);
}

/* The union of the tags in the low `size` bytes of a word. */
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_tags_fold(__cordon_word tags, __cordon_word size, __cordon_word width) {
    if (size > 4 && width <= 4)
        tags = (unsigned)(tags | tags >> 32);
    if (size > 2 && width <= 2)
        tags = (unsigned short)(tags | tags >> 16);
    return size > 1 && width == 1 ? (unsigned char)(tags | tags >> 8) : tags;
}

/* What a call through this address should reach, or 0 if the function is foreign. */
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_tags_find_function(__cordon_word address) {
    const struct __cordon_tagged_function *slot = &__cordon_tagged_functions[address >> 4 & 0xfffff];
    return __builtin_expect(slot->address == address, 1) ? slot->entry : __cordon_tags_search_functions(address);
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void *
__cordon_tags_callee(const void *address) {
    __cordon_word entry = __cordon_tags_find_function((__cordon_word)address);
    return (void *)(entry ? entry : (__cordon_word)address);
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_tags_fresh(void) {
    return __builtin_expect(__cordon_tag_next_colour % 4096 != 0, 1) ? __cordon_tag_next_colour++
                                                                     : __cordon_tags_more_colours();
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_tags_read(__cordon_word frame, __cordon_word index) {
    return frame ? ((const __cordon_word *)frame)[index] : 0;
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void
__cordon_tags_write(__cordon_word frame, __cordon_word index, __cordon_word value) {
    if (frame)
        ((__cordon_word *)frame)[index] = value;
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_tags_argument(__cordon_word frame, __cordon_word position, __cordon_word index) {
    return position < __cordon_tags_read(frame, 4) ? ((const __cordon_word *)frame)[index] : 0;
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_tags_top(__cordon_word policy) {
    return __cordon_tag_frames[policy];
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void
__cordon_tags_publish(__cordon_word policy, __cordon_word frame) {
    __cordon_tag_frames[policy] = frame;
}

/* The frame, if it is for a call of the function with these tokens. If not, the caller is foreign. */
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_tags_claim(__cordon_word frame, __cordon_word by_name, __cordon_word by_address) {
    __cordon_word token = __cordon_tags_read(frame, 0);
    if (__builtin_expect(token != by_name && token != by_address, 0))
        return 0;
    *(__cordon_word *)frame = 0;
    return frame;
}

/* Merges the tag of a result into the innermost frame, if that asks for it. */
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void
__cordon_tags_report(__cordon_word frame, __cordon_word tag, int is_set) {
    __cordon_word token = __cordon_tags_read(frame, 0), *words = (__cordon_word *)frame;
    if (__builtin_expect(token - 1 < 2, 0)) {
        words[3] = token == 1 || !words[3] ? tag : is_set ? words[3] | tag : words[3];
        words[0] = 2;
    }
}

/* With no arguments left in the frame, no `va_list` can lead back to them. */
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void
__cordon_tags_release(__cordon_word claimed) {
    __cordon_tags_write(claimed, 4, 0);
}
