/* The assembler macros for stubs that keep every register. */
/* clang-format off */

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
