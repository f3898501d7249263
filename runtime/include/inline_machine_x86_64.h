/* The look-up, and the ways into the slow paths, for x86-64.
 *
 * These are in assembly so that the host sees no branch and no call: it compiles faster, keeps its values in registers,
 * and still has leaf functions. The stubs are in ../src/stubs_x86_64.S. Each keeps every register that it does not
 * answer in, and pops its arguments and the 128 bytes that step over the red zone. */

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_lookup(const volatile void *pointer, __cordon_word *lower) {
    __cordon_word handle, span, address = (__cordon_word)pointer;
    __asm__ __inline__("mov %%rax, %1; shr $20, %1; sub __cordon_view(%%rip), %1; cmp __cordon_view+8(%%rip), %1; jae 8f;"
                       "shl $4, %1; add __cordon_view+16(%%rip), %1; mulq (%1); imul 8(%1), %0; mov %0, %%rax; 9:;"
                       ".subsection 1; 8: lea -128(%%rsp), %%rsp; call __cordon_lookup_stub; jmp 9b; .previous"
                       : "=d"(handle), "=&r"(span), "+a"(address)
                       :
                       : "cc");
    *lower = address;
    return handle;
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_lookup_loaded(const volatile void *location, const volatile void *pointer, __cordon_word *lower) {
    __cordon_word handle, span, address = (__cordon_word)pointer;
    __asm__ __inline__("movzwl %%ax, %k1; add __cordon_view+24(%%rip), %1; cmpb $0, (%1); jne 8f;"
                       "mov %%rax, %1; shr $20, %1; sub __cordon_view(%%rip), %1; cmp __cordon_view+8(%%rip), %1; jae 8f;"
                       "shl $4, %1; add __cordon_view+16(%%rip), %1; mulq (%1); imul 8(%1), %0; mov %0, %%rax; 9:;"
                       ".subsection 1; 8: lea %3, %0; lea -128(%%rsp), %%rsp; call __cordon_lookup_loaded_stub; jmp 9b;"
                       ".previous"
                       : "=d"(handle), "=&r"(span), "+&a"(address)
                       : "m"(*(const char(*)[8])location)
                       : "cc");
    *lower = address;
    return handle;
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) __cordon_word
__cordon_recorded(const volatile void *location, const volatile void *pointer, __cordon_word *lower) {
    __cordon_word handle, start;
    __asm__ __inline__("movzwl %w2, %k1; add __cordon_view+24(%%rip), %1; xor %k0, %k0; cmpb $0, (%1); jne 8f; 9:;"
                       ".subsection 1; 8: lea %3, %0; lea -128(%%rsp), %%rsp; push %0; push %2;"
                       "call __cordon_recorded_stub; pop %0; pop %1; lea 128(%%rsp), %%rsp; jmp 9b; .previous"
                       : "=&r"(handle), "=&r"(start)
                       : "r"(pointer), "m"(*(const char(*)[8])location)
                       : "cc");
    *lower = start;
    return handle;
}

/* The label tells the host that this may not return, so it cannot reason from the access that follows. */
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void
__cordon_judge(const void *site, __cordon_word address, __cordon_word handle) {
    __asm__ __inline__ goto("lea -128(%%rsp), %%rsp; push %2; push %1; push %%rax; lea %0, %%rax; call __cordon_judge_stub"
                            :
                            : "m"(*(const char *)site), "r"(address), "r"(handle), "m"(*(const char(*)[16])handle)
                            : "cc"
                            : stopped);
    return;
stopped:
    __builtin_unreachable();
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void
__cordon_store_stray(__cordon_word location, __cordon_word value, __cordon_word handle) {
    __asm__ __inline__ __volatile__("lea -128(%%rsp), %%rsp; push %2; push %1; push %0; call __cordon_store_stray_stub"
                                    :
                                    : "re"(location), "r"(value), "re"(handle)
                                    : "cc", "memory");
}

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void
__cordon_copy_strays(__cordon_word to, __cordon_word from, __cordon_word size) {
    __asm__ __inline__ __volatile__("lea -128(%%rsp), %%rsp; push %2; push %1; push %0; call __cordon_copy_strays_stub"
                                    :
                                    : "re"(to), "re"(from), "re"(size)
                                    : "cc", "memory");
}
