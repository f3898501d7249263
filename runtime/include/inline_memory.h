/* The `memory` guard's inlined fast paths. They follow inline_interface.h. On x86-64, gcc is given the hottest of them
 * in assembly instead, by crates/guards/src/expand/x86_64.rs. */

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_upper(__cordon_word handle) {
    return ((const struct __cordon_end *)handle)[-1].address;
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_lower(__cordon_word handle) {
    if (__builtin_expect(!(handle & 9), 1))
        return handle;
    return handle & 1 ? ~0ul >> 1 : *(const __cordon_word *)handle;
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_vet(__cordon_word handle, const volatile void *pointer, __cordon_word lower) {
    return __builtin_expect((long)pointer < (long)lower, 0) ? __cordon_detour_below(handle) : handle;
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_exact(__cordon_word handle) {
    return __builtin_expect(handle & 1, 0) ? __cordon_end_detour(handle) : handle;
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) int __cordon_strays_exist(void) {
    return __builtin_expect(*(const volatile __cordon_word *)&__cordon_view.strays_exist != 0, 0);
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) int
__cordon_may_be_recorded(__cordon_word value) {
    return __builtin_expect(((const volatile unsigned char *)__cordon_view.stray_filter)[(unsigned short)value], 0);
}

/* Each look-up gives a handle, and leaves the start of its object in `lower`. */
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

/* A variable that seems foreign may belong to a module that has not started yet, and one in an arena may end. */
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void
__cordon_remember(volatile __cordon_word *cache, __cordon_word handle) {
    if (__cordon_view.found && handle != __cordon_view.foreign_handle && __cordon_upper(handle))
        *cache = handle;
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_recorded(const volatile void *location, const volatile void *pointer, int as_detour, __cordon_word *lower) {
    __cordon_word handle = 0;
    if (__cordon_strays_exist() && __cordon_may_be_recorded((__cordon_word)pointer))
        handle = (as_detour ? __cordon_detour_at : __cordon_stray_at)((__cordon_word)location, (__cordon_word)pointer);
    *lower = __cordon_lower(handle);
    return handle;
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_lookup_loaded(const volatile void *location, const volatile void *pointer, int as_detour, __cordon_word *lower) {
    __cordon_word handle = __cordon_recorded(location, pointer, as_detour, lower);
    return handle ? handle : __cordon_lookup(pointer, lower);
}

/* For a size below 2^31. No object lies within that distance of the top of the address space, so an address that is
 * not negative cannot wrap. */
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void
__cordon_check(const void *site, __cordon_word address, __cordon_word size, __cordon_word handle, __cordon_word lower) {
    if (__builtin_expect((long)address < (long)lower, 0) || __builtin_expect(address + size > __cordon_upper(handle), 0))
        __cordon_judge_accesses(site, address, handle);
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) int
__cordon_passes(__cordon_word address, __cordon_word size, __cordon_word handle, __cordon_word lower) {
    return __builtin_expect((long)address >= (long)lower && address + size - 1 < __cordon_upper(handle), 1);
}

/* For an address that is not below its object, unless the handle is a detour. */
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void
__cordon_check_end(const void *site, __cordon_word address, __cordon_word size, __cordon_word handle) {
    if (__builtin_expect(address + size - 1 >= __cordon_upper(handle), 0))
        __cordon_judge_accesses(site, address, handle);
}

/* For bytes that lie in their live object, unless the handle is a detour. */
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void
__cordon_check_detour(const void *site, __cordon_word address, __cordon_word handle) {
    if (__builtin_expect(handle & 1, 0))
        __cordon_judge_accesses(site, address, handle);
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) int
__cordon_fits(__cordon_word address, __cordon_word size, __cordon_word handle, __cordon_word lower) {
    __cordon_word upper = __cordon_upper(handle);
    return __builtin_expect(address >= lower && address <= upper && size <= upper - address, 1);
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) int
__cordon_covers(const volatile void *pointer, __cordon_word lower, __cordon_word upper, __cordon_word handle) {
    return pointer && lower <= upper && __cordon_fits(lower, upper - lower, handle, __cordon_lower(handle));
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void
__cordon_check_range(const void *site, __cordon_word address, __cordon_word size, __cordon_word handle,
                     __cordon_word lower) {
    if (!__cordon_fits(address, size, handle, lower) && !__cordon_permits(address, size, handle))
        __cordon_bad_access(site, address, size, handle);
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void
__cordon_check_and_log(const void *site, __cordon_word address, __cordon_word size, __cordon_word handle,
                       __cordon_word lower) {
    if (!__cordon_fits(address, size, handle, lower) && !__cordon_permits(address, size, handle))
        __cordon_log_access(site, address, size, handle);
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void
__cordon_record(const volatile void *location, const volatile void *pointer, __cordon_word handle, int tests,
                __cordon_word lower) {
    __cordon_word value = (__cordon_word)pointer;
    /* `tests` has the bits of `RecordTests` in crates/ir/src/primitive.rs. */
    int is_outside = !(tests & 4) || handle ? (tests & 1 && value < lower) || (tests & 2 && value > __cordon_upper(handle)) : 0;
    if (__builtin_expect(is_outside, 0) || (__cordon_strays_exist() && (handle & 1 || __cordon_may_be_recorded(value))))
        __cordon_stray_store((__cordon_word)location, value, handle);
}

/* For a pointer in a static initialiser, made from the variable at `origin`. */
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void
__cordon_record_from(const volatile void *location, const volatile void *pointer, const volatile void *origin) {
    __cordon_stray_store((__cordon_word)location, (__cordon_word)pointer, __cordon_find((__cordon_word)origin));
}

/* A few whole words are judged by their values, so that a program's one stray pointer does not slow its other copies. */
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void
__cordon_copy_records(const volatile void *to, const volatile void *from, __cordon_word size) {
    __cordon_word words[4] = {0, 0, 0, 0};
    if (__builtin_constant_p(size) && size < sizeof(void *))
        return;
    if (!__cordon_strays_exist())
        return;
    if (__builtin_constant_p(size) && size <= sizeof words && size % sizeof(void *) == 0 && (__cordon_word)from >> 21) {
        __builtin_memcpy(words, (const void *)from, size);
        if (!(__cordon_may_be_recorded(words[0]) || (size > 8 && __cordon_may_be_recorded(words[1])) ||
              (size > 16 && __cordon_may_be_recorded(words[2])) || (size > 24 && __cordon_may_be_recorded(words[3]))))
            return;
    }
    __cordon_stray_copy((__cordon_word)to, (__cordon_word)from, size);
}

/* The stores are volatile because the checks in assembly read them unseen. */
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_describe(volatile __cordon_word *descriptor, const volatile void *start, __cordon_word size, const void *site) {
    descriptor[0] = (__cordon_word)start + size;
    descriptor[1] = (__cordon_word)start;
    descriptor[2] = (__cordon_word)site;
    return (__cordon_word)&descriptor[1];
}

/* If the range starts outside the live object, the object's own bounds will tell. */
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_narrow(__cordon_word *descriptor, __cordon_word handle, const volatile void *start, __cordon_word size,
                const void *site) {
    if (!__cordon_fits((__cordon_word)start, size, handle, __cordon_lower(handle)))
        return handle;
    return __cordon_describe(descriptor, start, size, site);
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void *
__cordon_callable(const void *site, void *target, __cordon_word key) {
    __cordon_word entry = (__cordon_word)target ^ key;
    if (__builtin_expect(__atomic_load_n(&__cordon_good_calls[(entry >> 4) % 1024], 0) == entry, 1))
        return target;
    return __cordon_judge_call(site, target, key);
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void
__cordon_zero(volatile void *start, __cordon_word size) {
    __builtin_memset((void *)start, 0, size);
}

/* A small block that no other ends with needs only its end word written: the sweep finds it later. */
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void *
__cordon_local_leave(const volatile void *block, int is_small) {
    if (block && is_small)
        ((volatile struct __cordon_end *)block)[-1].address = 1;
    else if (block)
        __cordon_local_end((void *)block);
    return 0;
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void *
__cordon_local_if_alive(const volatile void *block) {
    return block && __cordon_upper((__cordon_word)block) >= (__cordon_word)block ? (void *)block : 0;
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void *__cordon_before_setjmp(void) {
    return (void *)__cordon_locals_mark();
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void *
__cordon_after_setjmp(void *mark) {
    __cordon_locals_unwind((__cordon_word)mark);
    return mark;
}
