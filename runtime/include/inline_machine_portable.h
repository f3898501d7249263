/* The look-up, and the ways into the slow paths, for any 64-bit machine. */

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_lookup(const volatile void *pointer) {
    __cordon_word address = (__cordon_word)pointer, span = (address >> 20) - __cordon_view.first_span;
    if (__builtin_expect(span >= __cordon_view.span_count, 0))
        return __cordon_find(address);
    return (__cordon_word)(__extension__(unsigned __int128) address * __cordon_view.spans[span].multiplier >> 64) *
           __cordon_view.spans[span].stride;
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_found_lower(__cordon_word handle) {
    return handle & 8 ? *(const __cordon_word *)handle : handle;
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_recorded(const volatile void *location, const volatile void *pointer) {
    if (__builtin_expect(__cordon_view.stray_filter[(unsigned short)(__cordon_word)pointer], 0))
        return __cordon_stray_at((__cordon_word)location, (__cordon_word)pointer);
    return 0;
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_lookup_loaded(const volatile void *location, const volatile void *pointer) {
    __cordon_word handle = __cordon_recorded(location, pointer);
    return handle ? handle : __cordon_lookup(pointer);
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
