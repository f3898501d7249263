/* The slow paths, as the assembly of crates/guards/src/expand/x86_64.rs calls them. */
#ifdef __x86_64__
#include "stubs_x86_64.h"

FORWARD __cordon_judge_stub, __cordon_judge_accesses, in_rax
FORWARD __cordon_store_stray_stub, __cordon_stray_store

/* Leaves in `lower` the start of the object whose handle, or 0, is in %rax. A detour's is above every address. */
.macro LOWER lower
    mov %rax, \lower
    test $9, %al
    jz 1f
    mov (%rax), \lower
    test $1, %al
    jz 1f
    not \lower
    shr \lower
1:
.endm

/* Calls `function` with the two words that the caller pushed, and replaces them by the handle that it gives and its
 * object's start. */
.macro EXCHANGE name, function
    STUB \name, 144
    SAVE 144
    mov 24(%rbp), %rdi
    mov 16(%rbp), %rsi
    call \function
    mov %rax, 16(%rbp)
    LOWER %rdx
    mov %rdx, 24(%rbp)
    RESTORE all
    .cfi_def_cfa %rsp, 152
    ret
    END \name
.endm

EXCHANGE __cordon_stray_at_stub, __cordon_stray_at
EXCHANGE __cordon_detour_at_stub, __cordon_detour_at
EXCHANGE __cordon_detour_below_stub, __cordon_detour_below
EXCHANGE __cordon_end_detour_stub, __cordon_end_detour

/* Takes the pointer in %rax and its location in %rdx, and answers as __cordon_lookup_stub does. */
.macro LOOKUP_LOADED name, function
    STUB \name, 128
    push %rcx
    .cfi_adjust_cfa_offset 8
    movzwl %ax, %ecx
    add __cordon_view+24(%rip), %rcx
    cmpb $0, (%rcx)
    pop %rcx
    .cfi_adjust_cfa_offset -8
    je __cordon_lookup_stub
    SAVE 128
    mov %rdx, %rdi
    mov %rax, %rsi
    call \function
    test %rax, %rax
    jnz .Lfound
    mov -8(%rbp), %rax
    jmp .Lfind
    END \name
.endm

LOOKUP_LOADED __cordon_lookup_stray_at_stub, __cordon_stray_at
LOOKUP_LOADED __cordon_lookup_detour_at_stub, __cordon_detour_at

/* Takes the pointer in %rax. Gives the handle in %rdx, and its object's start in %rax. */
STUB __cordon_lookup_stub, 128
    cmpq $0, __cordon_view+48(%rip)
    je 2f
    cmp $4096, %rax
    jb 1f
    mov %eax, %edx
    and $(4095 * 8), %edx
    add __cordon_view+48(%rip), %rdx
    mov (%rdx), %rdx
    test %rdx, %rdx
    jz 3f
    cmp (%rdx), %rax
    jae 3f
    add $8, %rdx
    cmp (%rdx), %rax
    jb 3f
    mov (%rdx), %rax
    ret $128
    /* Is its page known to be mapped, and to hold no object? */
3:  cmpq $0, __cordon_view+72(%rip)
    je 2f
    mov %eax, %edx
    shr $9, %edx
    and $(1023 * 8), %edx
    add __cordon_view+72(%rip), %rdx
    mov (%rdx), %rdx
    xor $3, %rdx
    test $3, %dl
    jnz 2f
    xor %rax, %rdx
    shr $12, %rdx
    jnz 2f
    mov __cordon_view+80(%rip), %rdx
    mov (%rdx), %rax
    ret $128
1:  mov __cordon_view+56(%rip), %rdx
    mov (%rdx), %rax
    ret $128
2:  SAVE 128
.Lfind:
    mov %rax, %rdi
    call __cordon_find
.Lfound:
    mov %rax, %rdx
    LOWER %rcx
    mov %rcx, %rax
    RESTORE
    .cfi_def_cfa %rsp, 136
    ret $128
END __cordon_lookup_stub

#endif

.section .note.GNU-stack, "", %progbits
