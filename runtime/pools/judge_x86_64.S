/* The slow paths of pool checks, as the assembly of crates/guards/src/pools/assembly.rs calls them. */
#ifdef __x86_64__
#include "../src/stubs_x86_64.h"

FORWARD __cordon_closed_pool_stub, __cordon_pool_judge, in_rax

/* The open pool's variables, literals and foreign memory all come here, so the pages that it knows are tried first.
 * The caller has pushed a spare word where the pool would be, and that keeps %rcx meanwhile. */
STUB __cordon_open_pool_stub, 152
    mov %rcx, 24(%rsp)
    push %rax
    .cfi_adjust_cfa_offset 8
    mov 24(%rsp), %rax
    shr $12, %rax
    movzwl %ax, %ecx
    shl $3, %ecx
    add known_pages(%rip), %rcx
    not %rax
    cmp (%rcx), %rax
    mov 32(%rsp), %rcx
    jne 1f
    mov 16(%rsp), %rax
    add $8, %rsp
    .cfi_adjust_cfa_offset -8
    ret $152
    .cfi_adjust_cfa_offset 8
1:  lea __cordon_open_pool(%rip), %rax
    mov %rax, 32(%rsp)
    pop %rax
    .cfi_adjust_cfa_offset -8
    jmp __cordon_closed_pool_stub
END __cordon_open_pool_stub

    .section .data.rel.ro.local, "aw"
    .p2align 3
known_pages:
    .quad __cordon_open_pages

#endif
    .section .note.GNU-stack, "", %progbits
