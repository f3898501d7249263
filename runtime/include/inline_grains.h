/* Colours, which are wide, are kept once for each aligned *grain* of 8 bytes. It follows inline_tags.h.
 *
 * Plane 0 then holds two words for each grain: one for its location, and one for its value. A *lane* is twice the number
 * of a colour's own plane, plus 1 for the value. A word below 2^29 is the colour of all eight bytes. Otherwise:
 *   A location's top three bits count the bytes, from the first, that have the colour below; the rest have none. If all
 *   its bits are set, the grain is *split*, and the lane's own plane has each byte's colour.
 *   A value's top bit says that it is split. A byte's colour is then the other bits, exclusive-ored with what the byte
 *   has in the plane, which is zero elsewhere. So threads need no lock to write different bytes of one grain. */

/* How many of these bytes, from the first, have this colour. */
extern __cordon_word __cordon_grains_span(__cordon_word position, __cordon_word lane, __cordon_word count,
                                          __cordon_word colour) __attribute__((__pure__));
/* These are as the functions of inline_tags.h. One bias must serve for all the bytes. */
extern __cordon_word __cordon_grains_run(__cordon_word position, __cordon_word lane, __cordon_word most)
    __attribute__((__pure__));
extern __cordon_word __cordon_grains_first(__cordon_word position, __cordon_word lane, __cordon_word count)
    __attribute__((__pure__));
extern void __cordon_grains_fill(__cordon_word position, __cordon_word lane, __cordon_word count, __cordon_word colour);
extern void __cordon_grains_move(__cordon_word to, __cordon_word from, __cordon_word lane, __cordon_word count);

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) union __cordon_tag_bytes *
__cordon_grain(__cordon_word position, __cordon_word lane) {
    return (union __cordon_tag_bytes *)((position & -8ul) + lane % 2 * 4);
}

/* The word for a grain whose first bytes, fewer than 8, have a location's colour, and whose others have none. */
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) unsigned
__cordon_grain_tail(__cordon_word count, __cordon_word colour) {
    return colour ? (unsigned)(count << 29 | colour) : 0;
}

/* Whether those bytes can be given a location's colour without regard to the others. */
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) int
__cordon_grain_takes_tail(unsigned old, __cordon_word count) {
    return !old || (old >> 29 == count && ~old);
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_grains_get(__cordon_word position, __cordon_word lane) {
    const union __cordon_tag_bytes *own = (const union __cordon_tag_bytes *)__cordon_tags_cell(position, lane / 2, 4);
    unsigned held = __cordon_grain(position, lane)->four;
    if (__builtin_expect(!(held >> 29), 1))
        return held;
    if (lane % 2)
        return (held & 0x7fffffff) ^ own->four;
    if (~held)
        return position % 8 < held >> 29 ? held & 0x1fffffff : 0;
    __atomic_thread_fence(2);
    return own->four;
}
