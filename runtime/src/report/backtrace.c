/* Walks the stack, and names each frame from the symbols and line tables in its module's file. */
#include <errno.h>
#include <execinfo.h>
#include <fcntl.h>
#include <link.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "report.h"

#define FRAME_LIMIT 48
/* The most static functions of the library that call one another on the way to a report. */
#define STATIC_FRAME_LIMIT 3

struct owner {
    word address, base;
    const char *path;
};

static int find_owner(struct dl_phdr_info *module, size_t size, void *data) {
    (void)size;
    struct owner *owner = data;
    for (const ElfW(Phdr) *header = module->dlpi_phdr; header < module->dlpi_phdr + module->dlpi_phnum; header++) {
        if (header->p_type == PT_LOAD && owner->address - module->dlpi_addr - header->p_vaddr < header->p_memsz) {
            owner->base = module->dlpi_addr;
            owner->path = module->dlpi_name;
            return 1;
        }
    }
    return 0;
}

static struct bytes map_file(const char *path) {
    struct stat status;
    int file = open(path, O_RDONLY | O_CLOEXEC);
    void *start = file >= 0 && !fstat(file, &status)
                      ? mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_PRIVATE, file, 0)
                      : MAP_FAILED;
    if (file >= 0)
        close(file);
    return start == MAP_FAILED ? (struct bytes){NULL, NULL}
                               : (struct bytes){start, (unsigned char *)start + status.st_size};
}

/* Empty if it is not all there, or is compressed. */
static struct bytes contents(struct bytes file, const ElfW(Shdr) * section) {
    word size = (word)(file.end - file.next);
    if (section->sh_offset > size || section->sh_size > size - section->sh_offset || section->sh_type == SHT_NOBITS ||
        (section->sh_flags & SHF_COMPRESSED))
        return (struct bytes){NULL, NULL};
    return (struct bytes){file.next + section->sh_offset, file.next + section->sh_offset + section->sh_size};
}

static const char *string_at(struct bytes strings, word offset) {
    return offset < (word)(strings.end - strings.next) && !strings.end[-1] ? (const char *)strings.next + offset : "";
}

static const char *function_at(struct bytes symbols, struct bytes names, word offset) {
    for (const ElfW(Sym) *symbol = (const void *)symbols.next;
         symbol && (const unsigned char *)(symbol + 1) <= symbols.end; symbol++)
        if (ELF64_ST_TYPE(symbol->st_info) == STT_FUNC && symbol->st_shndx &&
            offset - symbol->st_value < symbol->st_size)
            return string_at(names, symbol->st_name);
    return NULL;
}

static void name_frame(struct bytes file, struct frame *frame) {
    const ElfW(Ehdr) *header = (const void *)file.next;
    word size = (word)(file.end - file.next);
    if (size < sizeof *header || memcmp(header, ELFMAG, SELFMAG) || header->e_shoff > size ||
        header->e_shstrndx >= header->e_shnum || header->e_shnum > (size - header->e_shoff) / sizeof(ElfW(Shdr)))
        return;
    const ElfW(Shdr) *sections = (const void *)(file.next + header->e_shoff);
    struct line_tables tables = {0};
    for (const ElfW(Shdr) *section = sections; section < sections + header->e_shnum; section++) {
        const char *name = string_at(contents(file, &sections[header->e_shstrndx]), section->sh_name);
        if ((section->sh_type == SHT_SYMTAB || section->sh_type == SHT_DYNSYM) && section->sh_link < header->e_shnum &&
            !frame->function)
            frame->function =
                function_at(contents(file, section), contents(file, &sections[section->sh_link]), frame->offset);
        else if (!strcmp(name, ".debug_line"))
            tables.lines = contents(file, section);
        else if (!strcmp(name, ".debug_line_str"))
            tables.line_strings = contents(file, section);
        else if (!strcmp(name, ".debug_str"))
            tables.strings = contents(file, section);
    }
    __cordon_find_line(&tables, frame);
    /* The place of an inlined check tells the user nothing. */
    if (frame->file && !strcmp(frame->file, "<cordon>"))
        *frame = (struct frame){.function = frame->function, .module = frame->module, .offset = frame->offset};
}

/* Gives the mapped file, which holds the frame's strings. */
static struct bytes describe_frame(void *return_address, struct frame *frame) {
    struct owner owner = {(word)return_address - 1, 0, NULL};
    struct bytes file = {NULL, NULL};
    dl_iterate_phdr(find_owner, &owner);
    *frame = (struct frame){.module = owner.path && !*owner.path ? program_invocation_name : owner.path,
                            .offset = owner.address - owner.base};
    if (owner.path)
        file = map_file(*owner.path ? owner.path : "/proc/self/exe");
    if (owner.path && !*owner.path && !file.next && getauxval(AT_EXECFN))
        file = map_file((const char *)getauxval(AT_EXECFN));
    if (file.next)
        name_frame(file, frame);
    return file;
}

static void unmap_file(struct bytes file) {
    if (file.next)
        munmap((void *)file.next, (size_t)(file.end - file.next));
}

/* The library's frames come first. Its static functions lie between those that are named as its own. */
static int count_own_frames(void *const *addresses, int count) {
    int own = 0;
    for (int index = 0; index < count && index <= own + STATIC_FRAME_LIMIT; index++) {
        struct frame frame;
        struct bytes file = describe_frame(addresses[index], &frame);
        if (frame.function && !strncmp(frame.function, "__cordon_", 9))
            own = index + 1;
        unmap_file(file);
    }
    return own;
}

void __cordon_backtrace(void (*show)(const struct frame *, unsigned, void *), void *context) {
    void *addresses[FRAME_LIMIT];
    int count = backtrace(addresses, FRAME_LIMIT), own = count_own_frames(addresses, count);
    bool is_last = false;
    for (int index = own; index < count && !is_last; index++) {
        struct frame frame;
        struct bytes file = describe_frame(addresses[index], &frame);
        /* Without the suffix that the compiler gives to a part or a copy of a function. */
        char function[300] = "";
        if (frame.function) {
            __cordon_append(&(struct text){function, 0, sizeof function}, "%.*s", (int)strcspn(frame.function, "."),
                            frame.function);
            frame.function = function;
        }
        show(&frame, (unsigned)(index - own), context);
        is_last = !strcmp(function, "main");
        unmap_file(file);
    }
}
