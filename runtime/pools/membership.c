/* Decides whether an address is in a pool. It uses only the general registers, and nothing of the C library. */
#include <elf.h>

#include "pools.h"

#define GRAIN 4096ul
#define KNOWN_PAGES 65536
#define MOST_RESERVATIONS 65536
/* No thread's stack is longer. */
#define LONGEST_STACK (1ul << 32)
/* The thread's own record and the C library's thread-locals lie within this of the module's. */
#define THREAD_MARGIN 1024ul

extern const Elf64_Ehdr __ehdr_start __attribute__((visibility("hidden")));
extern void *__libc_stack_end;

/* Pages outside its heap that the open pool is known to have: the complement of each one's number, under its low bits.
 */
word __cordon_open_pages[KNOWN_PAGES] __attribute__((aligned(GRAIN)));

static struct {
    word start, size;
} reservations[MOST_RESERVATIONS];
static word reservation_count;

/* It is linked after the program's relocated constants, and keeps their slack from the variables that follow. */
static const struct {
    const void *self;
    char bytes[GRAIN + SLACK];
} last_constant __attribute__((section(".data.rel.ro"), used)) = {&last_constant, {0}};

word __cordon_pool_reserve(word size) {
    word start = (word)system_call6(SYS_mmap, 0, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1ul, 0);
    for (word index = 0; start < -GRAIN && index < MOST_RESERVATIONS; index++) {
        if (load_relaxed(&reservations[index].start) || !compare_and_swap(&reservations[index].start, 0, start))
            continue;
        store_release(&reservations[index].size, size);
        for (word count; (count = load_relaxed(&reservation_count)) <= index;)
            compare_and_swap(&reservation_count, count, index + 1);
        /* Foreign memory may have been here before. With larger pages than these, the call fails. */
        if (!advise((word)__cordon_open_pages, sizeof __cordon_open_pages, MADV_DONTNEED))
            for (word page = 0; page < KNOWN_PAGES; page++)
                if (load_relaxed(&__cordon_open_pages[page]))
                    store_relaxed(&__cordon_open_pages[page], 0);
        return start;
    }
    if (start < -GRAIN)
        unmap_memory(start, size);
    return 0;
}

void __cordon_pool_unreserve(word start, word size) {
    for (word index = 0; index < load_relaxed(&reservation_count); index++)
        if (load_relaxed(&reservations[index].start) == start) {
            store_relaxed(&reservations[index].size, 0);
            store_release(&reservations[index].start, 0);
        }
    unmap_memory(start, size);
}

static bool is_reserved(word address) {
    for (word index = 0; index < load_acquire(&reservation_count); index++)
        if (address - load_relaxed(&reservations[index].start) < load_relaxed(&reservations[index].size))
            return true;
    return false;
}

/* This module's segments. Threads that race to fill it in write the same. */
static struct {
    word start, code, code_end, constants_end, relocated, end, thread_locals;
    bool is_static, is_known;
} own;

static void find_segments(void) {
    const Elf64_Phdr *first = (const void *)((word)&__ehdr_start + __ehdr_start.e_phoff);
    const Elf64_Phdr *last = first + __ehdr_start.e_phnum - 1;
    word bias = 0, constants_end = 0, end = 0, relocated = 0, code = ~0ul, code_end = 0;
    bool has_loader = false;
    for (const Elf64_Phdr *header = last; header >= first; header--)
        bias = header->p_type == PT_LOAD ? (word)&__ehdr_start - (header->p_vaddr - header->p_offset) : bias;
    for (const Elf64_Phdr *header = first; header <= last; header++) {
        word lower = bias + header->p_vaddr, upper = lower + header->p_memsz;
        has_loader |= header->p_type == PT_INTERP;
        if (header->p_type == PT_TLS)
            own.thread_locals = header->p_memsz + header->p_align;
        if (header->p_type != PT_LOAD)
            continue;
        end = upper;
        if (header->p_flags & PF_X)
            code = smaller(code, lower), code_end = upper;
        if (!(header->p_flags & PF_W) && !relocated)
            constants_end = upper;
        else if (!relocated)
            relocated = lower;
    }
    own.start = (word)&__ehdr_start;
    own.code = code, own.code_end = code_end, own.constants_end = constants_end;
    own.relocated = relocated, own.end = end;
    own.is_static = !has_loader;
    store_release(&own.is_known, true);
}

enum segment __cordon_own_segment(word address, word *end) {
    if (unlikely(!load_acquire(&own.is_known)))
        find_segments();
    if (address < own.start || address >= own.end)
        return NO_SEGMENT;
    *end = own.constants_end;
    if (address < own.constants_end)
        return address >= own.code && address < own.code_end ? CODE_SEGMENT : CONSTANT_SEGMENT;
    *end = (word)&last_constant;
    return address >= own.relocated && address < *end ? CONSTANT_SEGMENT : DATA_SEGMENT;
}

static word known(word address, word room) {
    store_relaxed(&__cordon_open_pages[address / GRAIN % KNOWN_PAGES], ~(address / GRAIN));
    return room;
}

static bool is_known(word address) {
    return load_relaxed(&__cordon_open_pages[address / GRAIN % KNOWN_PAGES]) == ~(address / GRAIN);
}

/* Where this thread's frames end. Above them are the program's arguments, or the thread's own variables. */
static word frames_end(word here) {
    word main_end = (word)__libc_stack_end, own_end = thread_pointer() - own.thread_locals - THREAD_MARGIN;
    return own_end - here < smaller(main_end - here, LONGEST_STACK) ? own_end
           : main_end - here < LONGEST_STACK                        ? main_end
                                                                    : here;
}

/* Memory is foreign if it is mapped, and is not known to hold another pool's objects or a return address. */
static word foreign_room(word address, enum segment segment) {
    if (is_known(address))
        return FOREIGN_ROOM;
    if (segment == DATA_SEGMENT && !program_has(LINKS_FOREIGN) && !own.is_static)
        return 0;
    if (!program_has(MEETS_FOREIGN)) {
        word here = (word)__builtin_frame_address(0), end = frames_end(here);
        if (address < end && here - address < 4 * GRAIN)
            return 0;
        if (address >= here && address < round_up(end + SLACK, GRAIN))
            return address < end ? 0 : FOREIGN_ROOM;
    }
    return address >> 56 || is_reserved(address) || !is_readable(address) ? 0 : known(address, FOREIGN_ROOM);
}

word __cordon_pool_room(const pool *pool, word address) {
    word upper = load_relaxed(&pool->upper), end;
    if (address >= load_relaxed(&pool->lower) && address < upper)
        return upper - address;
    const struct __cordon_pool_kind *kind = pool->kind;
    bool is_open = pool == &__cordon_open_pool;
    for (word index = 0; index < kind->range_count; index++) {
        word lower = kind->ranges[index].lower;
        upper = kind->ranges[index].upper;
        if (address < lower || address >= upper)
            continue;
        bool fills_page = round_down(address, GRAIN) >= lower && round_down(address, GRAIN) + GRAIN <= upper;
        return is_open && fills_page ? known(address, upper - address) : upper - address;
    }
    enum segment segment = __cordon_own_segment(address, &end);
    if (segment == CODE_SEGMENT || segment == CONSTANT_SEGMENT)
        return is_open ? known(address, end - address) : kind->traits & CONSTANTS ? end - address : 0;
    const heap *heap = heap_holding(pool, address);
    if (heap)
        return heap->start + heap->used_bytes - address;
    return is_open ? foreign_room(address, segment) : 0;
}

void __cordon_pool_judge(const void *site, word address, const void *descriptor) {
    pool *pool = (struct __cordon_pool *)descriptor;
    if (!pool->size && !pool->heap && pool->lower < pool->upper)
        pool->size = pool->upper - pool->lower;
    if (pool == &__cordon_open_pool && is_known(address))
        return;
    /* Only a lone variable has no slack. */
    bool is_exact = !pool->heap && !pool->kind->range_count && address >= pool->lower && address < pool->upper;
    word size = ((const struct __cordon_site *)site)->size;
    if (__cordon_pool_room(pool, address) < (is_exact ? size : 1))
        __cordon_pool_fail(site, pool, address, size);
}

void __cordon_pool_judge_range(const void *site, word address, const void *pool, word size) {
    if (size && __cordon_pool_room(pool, address) < size)
        __cordon_pool_fail(site, pool, address, size);
}
