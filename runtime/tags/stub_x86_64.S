/* How the assembly of crates/guards/src/tags/helpers/x86_64.rs reaches C. Every register is kept, vectors included. */
#ifdef __x86_64__
#include "../src/stubs_x86_64.h"

/* The parts of the processor's state that hold a program's values, and their greatest size. */
#define VECTOR_STATE 0x800e6
#define VECTOR_AREA 2752

/* Judges an access by the `struct __cordon_tags_check` in %rax, whose functions get the address of the second of these
 * words, and pops the first three:
 *   where the caller goes on, a site, the value of %rax, an address, two tags
 * The red zone lies above them. The caller's slow path is outside its function, so unwinding uses the first word. */
STUB __cordon_tags_stub, 176
    .cfi_offset %rip, -176
    push %rbp
    .cfi_adjust_cfa_offset 8
    .cfi_offset %rbp, -192
    mov %rsp, %rbp
    .cfi_def_cfa_register %rbp
    .irp register, rdx, rcx, rsi, rdi, r8, r9, r10, r11, rax
    push %\register
    .endr
    and $-16, %rsp
    mov %rax, %rdi
    lea 24(%rbp), %rsi
    call __cordon_tags_excuses_pushed
    test %eax, %eax
    jnz 2f
    sub $VECTOR_AREA, %rsp
    and $-64, %rsp
    mov -72(%rbp), %rcx
    mov (%rcx), %rcx
    lea 24(%rbp), %rdi
    cmpb $0, __cordon_has_xsave(%rip)
    je 1f
    mov $VECTOR_STATE, %eax
    xor %edx, %edx
    .irp offset, 512, 520, 528, 536, 544, 552, 560, 568
    mov %rdx, \offset(%rsp)
    .endr
    xsave (%rsp)
    call *%rcx
    mov $VECTOR_STATE, %eax
    xor %edx, %edx
    xrstor (%rsp)
    jmp 2f
1:  fxsave (%rsp)
    call *%rcx
    fxrstor (%rsp)
2:  lea -64(%rbp), %rsp
    .irp register, r11, r10, r9, r8, rdi, rsi, rcx, rdx
    pop %\register
    .endr
    mov 32(%rbp), %rax
    leave
    .cfi_def_cfa %rsp, 184
    .cfi_restore %rbp
    ret $24
    END __cordon_tags_stub

/* Replaces the pushed address by its bias. Nothing can be unwound from here. */
STUB __cordon_tags_admit_stub, 0
    .cfi_undefined %rip
    push %rax
    push $0
    push $0
    lea __cordon_tags_admission(%rip), %rax
    call __cordon_tags_stub
    ret
    END __cordon_tags_admit_stub

/* Calls a function that uses no vector registers and cannot fail, with the address of the last word pushed. */
.macro LIGHT name, function
    STUB \name, 0
    .cfi_undefined %rip
    SAVE 0
    lea 16(%rbp), %rdi
    call \function
    RESTORE all
    ret
    END \name
.endm

LIGHT __cordon_grains_first_stub, __cordon_grains_first_pushed
LIGHT __cordon_grains_fill_stub, __cordon_grains_fill_pushed

#endif

.section .note.GNU-stack, "", %progbits
