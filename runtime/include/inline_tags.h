/* The interface between code built with tag policies and the run-time library. It follows inline_interface.h.
 *
 * The *shadow* has a chunk for every 1 << 28 bytes of addresses, mapped when first needed. A chunk is a row of *planes*,
 * one for each tag that bytes carry. A plane has a `width` of 1, 2, 4 or 8 bytes for each byte of memory, and its `offset`
 * is the sum of the widths before it. The default tag is 0.
 *
 * A call's tags travel in a *frame*, an array of words on the caller's stack. Each policy has its own.
 *   0  the callee's token, which the callee clears     3  the result's tag, or the address of a struct result
 *   1  the call's site                                 4  the number of arguments
 *   2  the hash of the caller's name                   5  where the arguments' words start
 * The program-counter tags follow. Then each argument has three words: its value (for a struct its address), its tag,
 * and the size of what it points to, or -1 for a string. The value and the size are set only where they are needed. */

extern char *__cordon_tag_chunks[1 << 20] __attribute__((__visibility__("default")));
/* The thread's innermost frame for each policy, or 0. */
extern __thread __cordon_word __cordon_tag_frames[8] __attribute__((__visibility__("default")));
extern __thread __cordon_word __cordon_tag_next_colour __attribute__((__visibility__("default")));

/* Buffers that a function of the C library reaches through other memory. `kind` is one of `parts` in
 * crates/guards/src/tags/library/mod.rs. The plane is that of the value tags. Each step fills in the last three. */
struct __cordon_tags_parts {
    __cordon_word kind, source, detail, limit, plane_offset, plane_width, index, start, size, tag;
};

/* `widths` has four bits for each plane, from the lowest. */
extern void __cordon_tags_start(__cordon_word widths);
extern char *__cordon_tags_map_chunk(__cordon_word address);
/* How many tags from this one are equal to it: at least 1, and at most `most`. */
extern __cordon_word __cordon_tags_run(const char *cell, __cordon_word width, __cordon_word most);
extern void __cordon_tags_fill(char *cell, __cordon_word width, __cordon_word count, __cordon_word tag);
/* A copy of a block's tags, which `restore` uses up. The planes from `first` to `end` are the policy's own. */
extern __cordon_word __cordon_tags_hold(__cordon_word start, __cordon_word size);
extern void __cordon_tags_restore(__cordon_word held, __cordon_word start, __cordon_word size, __cordon_word first,
                                  __cordon_word values, __cordon_word end);
/* Before `longjmp` and after `setjmp`: the stack between them loses its tags. */
extern void __cordon_tags_jumping(void);
extern void __cordon_tags_landed(void);

extern __cordon_word __cordon_tags_more_colours(void);
extern void __cordon_tags_retire(__cordon_word colour);
extern int __cordon_tags_is_retired(__cordon_word colour);
extern int __cordon_tags_is_errno(__cordon_word address, __cordon_word size);
/* The shadow, the heap outside its live blocks, or a return address. */
extern int __cordon_tags_is_reserved(__cordon_word address, __cordon_word size);
/* With a site, stops the program if this is neither null nor a live block. */
extern __cordon_word __cordon_tags_block_size(const void *site, __cordon_word block);

/* In a message, \1 or \2 stands for the next argument, an enumeration or a set. The names of its values or bits
 * follow, each ended by \3, and then \4. */
extern void __cordon_tags_fail(const void *site, int fault, const char *message, ...) __attribute__((__cold__));
extern void __cordon_tags_trace(const void *site, const char *message, ...);

/* The functions that keep tags. `entry` is what a call through `address` should reach. */
extern void __cordon_tags_add_function(const void *address, const void *entry);
extern __cordon_word __cordon_tags_find_function(__cordon_word address);
extern void *__cordon_tags_callee(const void *address);

/* A `va_list` is known by its bytes. `find` gives its place, or 0; `advance` gives the argument's words, or 0. */
extern void __cordon_tags_note_list(__cordon_word policy, __cordon_word list, __cordon_word frame, __cordon_word index);
extern __cordon_word __cordon_tags_find_list(__cordon_word policy, __cordon_word list);
extern __cordon_word __cordon_tags_advance_list(__cordon_word policy, __cordon_word list, __cordon_word place);

/* How much the C library touches. `limit` and lengths count characters of `unit` bytes, and the rest count bytes. */
extern __cordon_word __cordon_tags_length(__cordon_word start, __cordon_word unit, __cordon_word limit);
extern __cordon_word __cordon_tags_scanned(__cordon_word start, __cordon_word unit, __cordon_word limit,
                                           __cordon_word stop, __cordon_word other);
extern __cordon_word __cordon_tags_converted(__cordon_word kind, __cordon_word index, __cordon_word format,
                                             __cordon_word value, __cordon_word previous, __cordon_word result);
/* Safe for a pointer that is not to a string. */
extern __cordon_word __cordon_tags_string_size(const volatile void *string);
extern __cordon_word __cordon_tags_integer_at(__cordon_word address, __cordon_word width);
extern __cordon_word __cordon_tags_product(__cordon_word left, __cordon_word right);
extern __cordon_word __cordon_tags_set_size(__cordon_word descriptors);
extern __cordon_word __cordon_tags_address_size(__cordon_word family);
extern __cordon_word __cordon_tags_pages(__cordon_word size);
extern int __cordon_tags_next_part(struct __cordon_tags_parts *parts);

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_tags_word(const volatile void *pointer) {
    return (__cordon_word)pointer;
}

/* The chunk that holds all these bytes, if there is one yet. */
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) char *
__cordon_tags_whole(__cordon_word address, __cordon_word size) {
    return (address & 0xfffffff) + size <= 0x10000000 ? __cordon_tag_chunks[address >> 28 & 0xfffff] : 0;
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) char *
__cordon_tags_chunk(__cordon_word address) {
    char *chunk = __cordon_tag_chunks[address >> 28 & 0xfffff];
    return __builtin_expect(!chunk, 0) ? __cordon_tags_map_chunk(address) : chunk;
}

/* How many of these bytes are in the first one's chunk. */
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_tags_left(__cordon_word address, __cordon_word size) {
    __cordon_word left = 0x10000000 - (address & 0xfffffff);
    return size < left ? size : left;
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) char *
__cordon_tags_cell(char *chunk, __cordon_word offset, __cordon_word width, __cordon_word address) {
    return chunk + (offset << 28) + (address & 0xfffffff) * width;
}

/* The targets are little-endian. */
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_tags_get(const char *cell, __cordon_word width) {
    __cordon_word tag = 0;
    __builtin_memcpy(&tag, cell, width);
    return tag;
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_tags_at(__cordon_word address, __cordon_word offset, __cordon_word width) {
    char *chunk = __cordon_tags_whole(address, 1);
    return chunk ? __cordon_tags_get(__cordon_tags_cell(chunk, offset, width, address), width) : 0;
}

/* A word full of copies of a tag. */
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_tags_spread(__cordon_word tag, __cordon_word width) {
    return tag * (width == 1 ? 0x0101010101010101ul : width == 2 ? 0x0001000100010001ul : width == 4 ? 0x100000001ul : 1);
}

/* The next two are for a small, constant `count`. */
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) int
__cordon_tags_alike(const char *cell, __cordon_word width, __cordon_word count) {
    __cordon_word wanted = __cordon_tags_spread(__cordon_tags_get(cell, width), width), size = width * count, at;
    __cordon_word differences = 0;
    if (count == 1)
        return 1;
    for (at = 0; at + 8 <= size; at += 8)
        differences |= __cordon_tags_get(cell + at, 8) ^ wanted;
    if (size % 8)
        differences |= (__cordon_tags_get(cell + size / 8 * 8, size % 8) ^ wanted) << (64 - size % 8 * 8);
    return !differences;
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void
__cordon_tags_put(char *cell, __cordon_word width, __cordon_word count, __cordon_word tag) {
    __cordon_word copies = __cordon_tags_spread(tag, width), size = width * count, at;
    for (at = 0; at + 8 <= size; at += 8)
        __builtin_memcpy(cell + at, &copies, 8);
    __builtin_memcpy(cell + size / 8 * 8, &copies, size % 8);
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
__cordon_tags_argument(__cordon_word frame, __cordon_word position, __cordon_word which) {
    return position < __cordon_tags_read(frame, 4)
               ? __cordon_tags_read(frame, __cordon_tags_read(frame, 5) + 3 * position + which)
               : 0;
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_tags_top(__cordon_word policy) {
    return __cordon_tag_frames[policy];
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void
__cordon_tags_publish(__cordon_word policy, __cordon_word *frame) {
    __cordon_tag_frames[policy] = (__cordon_word)frame;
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

/* With no arguments left in the frame, no `va_list` can lead back to them. */
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void
__cordon_tags_leave(__cordon_word policy, __cordon_word outer, __cordon_word claimed) {
    __cordon_tag_frames[policy] = outer;
    __cordon_tags_write(claimed, 4, 0);
}
