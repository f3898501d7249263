/* The look-up, and the ways into the slow paths, for any 64-bit machine. Each look-up gives a handle, and leaves the
 * start of its object in `lower`. */

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_lookup(const volatile void *pointer, __cordon_word *lower) {
    __cordon_word handle, address = (__cordon_word)pointer, span = (address >> 20) - __cordon_view.first_span;
    if (__builtin_expect(span < __cordon_view.span_count, 1)) {
        handle = (__cordon_word)(__extension__(unsigned __int128) address * __cordon_view.spans[span].multiplier >> 64);
        return *lower = handle * __cordon_view.spans[span].stride;
    }
    handle = __cordon_find(address);
    *lower = __cordon_lower(handle);
    return handle;
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_recorded(const volatile void *location, const volatile void *pointer, __cordon_word *lower) {
    __cordon_word handle = 0;
    if (__cordon_may_be_recorded((__cordon_word)pointer))
        handle = __cordon_stray_at((__cordon_word)location, (__cordon_word)pointer);
    *lower = __cordon_lower(handle);
    return handle;
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_lookup_loaded(const volatile void *location, const volatile void *pointer, __cordon_word *lower) {
    __cordon_word handle = __cordon_recorded(location, pointer, lower);
    return handle ? handle : __cordon_lookup(pointer, lower);
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void
__cordon_judge(const void *site, __cordon_word address, __cordon_word handle) {
    __cordon_judge_accesses(site, address, handle);
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void
__cordon_store_stray(__cordon_word location, __cordon_word value, __cordon_word handle) {
    __cordon_stray_store(location, value, handle);
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void
__cordon_copy_strays(__cordon_word to, __cordon_word from, __cordon_word size) {
    __cordon_stray_copy(to, from, size);
}
