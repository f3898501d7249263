/* Reads handles, and the filter of stray records. It follows inline_interface.h. */

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_upper(__cordon_word handle) {
    return ((const struct __cordon_end *)handle)[-1].address;
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_lower(__cordon_word handle) {
    return handle & 8 ? *(const __cordon_word *)handle : handle;
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) int
__cordon_may_be_recorded(__cordon_word value) {
    return __builtin_expect(__cordon_view.stray_filter[(unsigned short)value], 0);
}
