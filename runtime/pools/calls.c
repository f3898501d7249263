/* Judges the target of a call through a pointer of the open pool. */
#include <link.h>

#include "pools.h"

word __cordon_pool_targets[4096];

/* The compiler's list of the functions that such a call may reach: their number, then each address and tag. */
extern const word __cordon_open_functions[];

static int holds_code(struct dl_phdr_info *module, size_t size, void *target) {
    (void)size;
    for (const ElfW(Phdr) *header = module->dlpi_phdr; header < module->dlpi_phdr + module->dlpi_phnum; header++)
        if (header->p_type == PT_LOAD && (word)target - (module->dlpi_addr + header->p_vaddr) < header->p_memsz)
            return header->p_flags & PF_X ? 1 : -1;
    return 0;
}

static bool is_callable(word target, word tag) {
    word end;
    for (word index = 1; index <= __cordon_open_functions[0]; index++)
        if (__cordon_open_functions[2 * index - 1] == target)
            return target && __cordon_open_functions[2 * index] == tag;
    enum segment segment = __cordon_own_segment(target, &end);
    if (segment != NO_SEGMENT)
        return segment == CODE_SEGMENT ? program_has(LINKS_FOREIGN)
                                       : program_has(MAKES_CODE) && segment == DATA_SEGMENT;
    int verdict = dl_iterate_phdr(holds_code, (void *)target);
    if (verdict)
        return verdict > 0 && program_has(MEETS_FOREIGN);
    /* Foreign code may make closures, but not in the program's heap. */
    bool may_be_made =
        program_has(MAKES_CODE) || (program_has(MEETS_FOREIGN) && !heap_holding(&__cordon_open_pool, target));
    return may_be_made && is_readable(target);
}

void __cordon_pool_judge_call(const void *site, word target, word tag) {
    if (is_callable(target, tag))
        store_relaxed(&__cordon_pool_targets[(target >> 4) % 4096], ~(target + tag));
    else if (!target)
        __cordon_fail(site, FAULT_NULL, 0, "call through a null pointer");
    else
        __cordon_fail(site, FAULT_BAD_CALL, 0, "call of %#lx, which is not one of the pointer's targets", target);
}
