/* The slow paths of pool checks, as the assembly of crates/guards/src/pools/expand.rs calls them. */
#ifdef __x86_64__
#include "../src/stubs_x86_64.h"

/* The site is in %rax. The caller has pushed the pool, the address, and that register's own value. */
STUB __cordon_closed_pool_stub, 152
    SAVE 152
    mov %rax, %rdi
    mov 24(%rbp), %rsi
    mov 32(%rbp), %rdx
    call __cordon_pool_judge
    RESTORE all
    .cfi_def_cfa %rsp, 160
    mov 8(%rsp), %rax
    ret $152
END __cordon_closed_pool_stub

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
