/* The slow paths, as the assembly of crates/guards/src/expand/x86_64.rs calls them. */
#ifdef __x86_64__

/* `above` is how far the caller has moved its stack pointer from where its unwind table says that it is. */
.macro STUB name, above
    .text
    .p2align 4
    .globl \name
    .hidden \name
    .type \name, @function
\name:
    .cfi_startproc
    .cfi_def_cfa_offset 8 + \above
    .cfi_offset %rip, -8 - \above
.endm

.macro END name
    .cfi_endproc
    .size \name, . - \name
.endm

/* Makes a frame for calling C. The caller's last push is then at 16(%rbp). */
.macro SAVE above
    push %rbp
    .cfi_adjust_cfa_offset 8
    .cfi_offset %rbp, -16 - \above
    mov %rsp, %rbp
    .cfi_def_cfa_register %rbp
    .irp register, rax, rdx, rcx, rsi, rdi, r8, r9, r10, r11
    push %\register
    .endr
    and $-16, %rsp
.endm

/* Restores the registers: %rax and %rdx only if asked for all. */
.macro RESTORE all
    lea -72(%rbp), %rsp
    .irp register, r11, r10, r9, r8, rdi, rsi, rcx
    pop %\register
    .endr
    .ifnb \all
    pop %rdx
    pop %rax
    .endif
    leave
.endm

/* The caller's slow path lies outside its function, where nothing can be unwound, and goes on with a jump back. So
 * between SAVE and RESTORE this gives the target of that jump as the return address. It is a DWARF expression with no
 * branch and no copy, since Valgrind warns of those. */
#define REAL_RETURN 0x76, 8, 0x06
#define IS_SHORT_JUMP REAL_RETURN, 0x06, 0x31, 0x25, 0x31, 0x1a
#define OPERAND REAL_RETURN, 0x23, 1, 0x06
.macro RETURNS_THROUGH_JUMP
    .cfi_escape 0x16, 16, 67, REAL_RETURN
    /* + is_short * ((operand + 128 & 255) - 128 + 2) */
    .cfi_escape IS_SHORT_JUMP, OPERAND, 0x23, 0x80, 1, 0x0d, 255, 0, 0, 0, 0x1a, 0x09, 126, 0x1c, 0x1e, 0x22
    /* + !is_short * ((operand + 2^31 << 32 >> 32) - 2^31 + 5) */
    .cfi_escape IS_SHORT_JUMP, 0x30, 0x29, OPERAND, 0x0d, 0, 0, 0, 0x80, 0x1c, 0x09, 32, 0x24, 0x09, 32, 0x25
    .cfi_escape 0x0d, 5, 0, 0, 0x80, 0x22, 0x1e, 0x22
.endm

/* Calls `function` with the three words that the caller pushed. With `in_rax`, the first is in %rax instead, and what
 * the caller pushed is that register's own value. */
.macro FORWARD name, function, in_rax
    STUB \name, 152
    .ifnb \in_rax
    push 8(%rsp)
    mov %rax, 16(%rsp)
    pop %rax
    .endif
    SAVE 152
    RETURNS_THROUGH_JUMP
    mov 16(%rbp), %rdi
    mov 24(%rbp), %rsi
    mov 32(%rbp), %rdx
    call \function
    RESTORE all
    .cfi_def_cfa %rsp, 160
    .cfi_offset %rip, -160
    ret $152
    END \name
.endm

FORWARD __cordon_judge_stub, __cordon_judge_accesses, in_rax
FORWARD __cordon_store_stray_stub, __cordon_stray_store

/* Replaces the pushed value and location by the recorded handle, or 0, and its object's start. */
STUB __cordon_recorded_stub, 144
    SAVE 144
    mov 24(%rbp), %rdi
    mov 16(%rbp), %rsi
    call __cordon_stray_at
    mov %rax, 16(%rbp)
    test $8, %al
    jz 1f
    mov (%rax), %rax
1:  mov %rax, 24(%rbp)
    RESTORE all
    .cfi_def_cfa %rsp, 152
    ret
END __cordon_recorded_stub

/* Takes the pointer in %rax and its location in %rdx, and answers as the next does. */
STUB __cordon_lookup_loaded_stub, 128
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
    call __cordon_stray_at
    test %rax, %rax
    jnz .Lfound
    mov -8(%rbp), %rax
    jmp .Lfind
END __cordon_lookup_loaded_stub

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
    jz 2f
    cmp (%rdx), %rax
    jae 2f
    add $8, %rdx
    cmp (%rdx), %rax
    jb 2f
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
    test $8, %al
    cmovnz (%rax), %rax
    RESTORE
    .cfi_def_cfa %rsp, 136
    ret $128
END __cordon_lookup_stub

#endif

.section .note.GNU-stack, "", %progbits
