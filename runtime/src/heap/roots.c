/* Visits the places outside the heap where a pointer can be: modules' data, threads, mappings and stray records. */
#include <sys/sysinfo.h>

#include "heap.h"

#ifndef MADV_POPULATE_READ
#define MADV_POPULATE_READ 22
#endif

/* Below this size, asking which pages are resident costs more than it saves. */
#define SPARSE_SIZE (128ul << 10)
/* glibc's record of a thread, with its first keys' values, lies within this distance of the thread pointer. */
#define THREAD_RECORD_SIZE 2560
/* How much is scanned of a stack that Cordon knows nothing about. */
#define UNKNOWN_STACK_SIZE (256ul << 10)

static bool is_swapping(struct state *state) {
    struct sysinfo info;
    if (state->sweep.swapping < 0)
        state->sweep.swapping = system_call(SYS_sysinfo, (word)&info, 0, 0, 0) != 0 || info.freeswap != info.totalswap;
    return state->sweep.swapping;
}

/* An emulator may accept any advice, so it is first tried where it must fail. */
bool __cordon_is_all_readable(struct state *state, word start, word end) {
    start = round_down(start, state->page_size);
    if (!state->sweep.can_test_ranges)
        state->sweep.can_test_ranges = system_call(SYS_madvise, 0, 1, MADV_POPULATE_READ, 0) == -ENOMEM ? 1 : -1;
    return state->sweep.can_test_ranges > 0 && advise(start, end - start, MADV_POPULATE_READ);
}

static void scan_readable(struct state *state, word start, word end, scanner *scan) {
    word page_size = state->page_size, first = round_down(start, page_size);
    if (end - first > 2 * page_size && __cordon_is_all_readable(state, start, end)) {
        scan(state, start, end);
        return;
    }
    for (word page = first; page < end; page += page_size)
        if (is_readable(page))
            scan(state, larger(page, start), smaller(page + page_size, end));
}

void __cordon_scan_carefully(struct state *state, word start, word end, scanner *scan) {
    word page_size = state->page_size;
    const unsigned char *resident = state->sweep.residency;
    start = round_up(start, 8);
    end = round_down(end, 8);
    /* A page that is not resident was never written, unless it is swapped out. A huge reservation is skipped even so.
     */
    bool sparse = end > start + SPARSE_SIZE && (end - start > 1ul << 32 || !is_swapping(state));
    while (start < end) {
        word first = round_down(start, page_size), stop = smaller(first + RESIDENCY_COUNT * page_size, end);
        word count = round_up(stop - first, page_size) / page_size;
        bool known = sparse && !system_call(SYS_mincore, first, stop - first, (word)resident, 0);
        for (word run = 0, next; run < count; run = next + 1) {
            for (next = run; next < count && (!known || (resident[next] & 1));)
                next++;
            if (next > run)
                scan_readable(state, larger(first + run * page_size, start), smaller(first + next * page_size, stop),
                              scan);
        }
        start = stop;
    }
}

struct held_action {
    void (*action)(void *);
    void *argument;
};

static int run_held(struct dl_phdr_info *module, size_t size, void *data) {
    (void)module, (void)size;
    const struct held_action *held = data;
    held->action(held->argument);
    return 1;
}

void __cordon_with_modules_held(void (*action)(void *), void *argument) {
    word signals = block_signals();
    dl_iterate_phdr(run_held, &(struct held_action){action, argument});
    restore_signals(signals);
}

struct visit {
    struct state *state;
    scanner *scan;
};

static bool is_guarded(const struct state *state, word address) {
    for (const struct module *module = state->modules; module; module = module->next)
        if (address >= module->lower && address < module->upper)
            return true;
    return false;
}

/* Thread-locals that are not in the heap lie at the same distance from every thread's pointer. */
static void scan_thread_locals(const struct visit *visit, word start, word size) {
    struct state *state = visit->state;
    if (!start || in_heap(state, start))
        return;
    for (const struct thread *thread = state->threads; thread; thread = thread->next) {
        word own = start - thread_pointer() + thread->key;
        if (thread->key && (!state->hosted || own == start))
            __cordon_scan_carefully(state, own, own + size, visit->scan);
    }
}

static int scan_module(struct dl_phdr_info *module, size_t size, void *data) {
    (void)size;
    const struct visit *visit = data;
    if (visit->state->hosted && !is_guarded(visit->state, (word)module->dlpi_phdr))
        return 0;
    word constant_end = 0;
    for (const ElfW(Phdr) *header = module->dlpi_phdr; header < module->dlpi_phdr + module->dlpi_phnum; header++)
        if (header->p_type == PT_GNU_RELRO)
            constant_end = module->dlpi_addr + header->p_vaddr + header->p_memsz;
    for (const ElfW(Phdr) *header = module->dlpi_phdr; header < module->dlpi_phdr + module->dlpi_phnum; header++) {
        word start = module->dlpi_addr + header->p_vaddr, end = start + header->p_memsz;
        if (header->p_type == PT_LOAD && (header->p_flags & PF_W))
            __cordon_scan_carefully(visit->state, constant_end > start && constant_end <= end ? constant_end : start,
                                    end, visit->scan);
        else if (header->p_type == PT_TLS)
            scan_thread_locals(visit, (word)module->dlpi_tls_data, header->p_memsz);
    }
    return 0;
}

static void scan_stack(struct state *state, struct thread *thread, word pointer, scanner *scan) {
    if (__cordon_on_own_stack(thread, pointer)) {
        __cordon_scan_carefully(state, pointer, thread->stack_top, scan);
    } else {
        /* It is in a coroutine or on a signal stack, and how deep it went on its own is not known. */
        __cordon_on_own_stack(thread, thread->stack_limit);
        __cordon_scan_carefully(state, thread->stack_known, thread->stack_top, scan);
        if (!in_heap(state, pointer))
            __cordon_scan_carefully(state, pointer, pointer + UNKNOWN_STACK_SIZE, scan);
    }
#ifdef __x86_64__
    __cordon_scan_carefully(state, thread->key, thread->key + THREAD_RECORD_SIZE, scan);
#else
    __cordon_scan_carefully(state, thread->key - THREAD_RECORD_SIZE, thread->key + 16, scan);
#endif
}

static __attribute__((noinline)) void scan_threads(struct state *state, const struct thread *except, word stack_start,
                                                   scanner *scan) {
    for (struct thread *thread = state->threads; thread; thread = thread->next) {
        if (!thread->key)
            continue;
        int status = load_acquire(&thread->status);
        if (thread->key == thread_pointer())
            scan_stack(state, thread, stack_start ? stack_start : (word)__builtin_frame_address(0), scan);
        else if (status == THREAD_STOPPED || status == THREAD_HELD)
            scan_stack(state, thread, thread->stack_pointer, scan);
        if (status == THREAD_HELD)
            scan(state, (word)thread->saved, (word)(thread->saved + SAVED_WORDS));
        if (thread->locals && thread != except)
            scan(state, (word)thread->locals,
                 (word)(smaller((word)(load_acquire(&thread->locals_top) + 1), (word)(thread->locals_limit + 1))));
        scan(state, (word)thread->slot_records,
             (word)(thread->slot_records + load_relaxed(&thread->slot_record_count)));
    }
}

void __cordon_scan_roots(struct state *state, const struct thread *except, word stack_start, scanner *scan) {
    /* This puts the callers' registers on the stack. */
    __builtin_unwind_init();
    state->sweep.swapping = -1;
    scan_threads(state, except, stack_start, scan);
    dl_iterate_phdr(scan_module, &(struct visit){state, scan});
    const struct range *mappings = (const struct range *)state->mappings.memory.base;
    /* In a plain program, other threads are running, and may unmap them. */
    for (word index = 0; index < state->mappings.count && !state->hosted; index++)
        if (!mappings[index].object)
            __cordon_scan_carefully(state, mappings[index].lower, mappings[index].upper, scan);
    const struct stray *records = (const struct stray *)state->strays.records.base;
    for (word index = load_acquire(&state->strays.used); index > 0; index--)
        if (records[index].location)
            scan(state, (word)&records[index].handle, (word)(&records[index].handle + 1));
}
