/* Starts this copy of the library: finds the other copies or makes the shared state, and registers this module's
 * objects.
 *
 * Each copy has an ELF note that leads to its `beacon`, so copies find one another without any exported symbol. */
#include <stdlib.h>
#include <sys/auxv.h>

#include "../heap/heap.h"
#include "../report/report.h"
#include "../sections.h"

#define TEXT(value) #value
#define EXPANDED_TEXT(value) TEXT(value)
#define NOTE_NAME "Cordon"

struct beacon {
    struct state **state;
    struct state *(*start)(void);
};

struct state *__cordon_state;
word __cordon_thread_offset;
__attribute__((used)) const struct beacon __cordon_beacon = {&__cordon_state, __cordon_start};

__asm__(".pushsection .note.cordon, \"a\", %note\n"
        ".balign 4\n"
        ".long 7, 4, " EXPANDED_TEXT(STATE_VERSION) "\n"
                                                    ".asciz \"" NOTE_NAME "\"\n"
                                                    ".balign 4\n"
                                                    ".long __cordon_beacon - .\n"
                                                    ".popsection");

static unsigned char empty_filter[1 << 16];
struct __cordon_view __cordon_view = {.stray_filter = empty_filter};
word __cordon_good_calls[1024];

/* GNU ld lists a section's bounds in a shared library's dynamic table, hidden or not, unless two objects name them. */
__attribute__((used)) static const void *const second_mention[] = {
    __start_cordon_objects,       __stop_cordon_objects,       __start_cordon_functions, __stop_cordon_functions,
    __start_cordon_thread_locals, __stop_cordon_thread_locals, __start_cordon_recover,   __stop_cordon_recover};

static struct module *this_module;
static bool is_program;

struct search {
    unsigned modules_seen;
    word lower, upper;
    struct state *state;
    /* The executable's copy, which must be the one to make the state. */
    struct state *(*start_program)(void);
};

static const struct beacon *beacon_in(const char *note, word size, word align) {
    for (const char *end = note + size; note + sizeof(ElfW(Nhdr)) <= end;) {
        const ElfW(Nhdr) *header = (const void *)note;
        const char *name = note + sizeof *header,
                   *contents = (const char *)round_up((word)name + header->n_namesz, align);
        if (header->n_type == STATE_VERSION && header->n_namesz == sizeof NOTE_NAME &&
            !memcmp(name, NOTE_NAME, sizeof NOTE_NAME))
            return (const void *)(contents + *(const int *)contents);
        note = (const char *)round_up((word)contents + header->n_descsz, align);
    }
    return NULL;
}

static int examine_module(struct dl_phdr_info *module, size_t size, void *data) {
    (void)size;
    struct search *search = data;
    const struct beacon *beacon = NULL;
    word lower = ~0ul, upper = 0;
    bool is_first = search->modules_seen++ == 0;
    for (const ElfW(Phdr) *header = module->dlpi_phdr; header < module->dlpi_phdr + module->dlpi_phnum; header++) {
        word start = module->dlpi_addr + header->p_vaddr;
        if (header->p_type == PT_LOAD) {
            lower = smaller(lower, start);
            upper = larger(upper, start + header->p_memsz);
        } else if (header->p_type == PT_NOTE && !beacon) {
            beacon = beacon_in((const char *)start, header->p_memsz, header->p_align == 8 ? 8 : 4);
        }
    }
    if ((word)&__cordon_beacon - lower < upper - lower) {
        search->lower = lower;
        search->upper = upper;
        is_program = is_first && !module->dlpi_name[0];
    } else if (beacon && (word)beacon->state - lower < upper - lower) { /* Otherwise it is not yet relocated. */
        search->state = search->state ? search->state : *beacon->state;
        search->start_program = is_first ? beacon->start : search->start_program;
    }
    return 0;
}

static struct state *new_state(void) {
    struct state *state = (struct state *)map_memory(0, sizeof *state, 0);
    if (state) {
        state->page_size = getauxval(AT_PAGESZ);
        state->main_stack_top = getauxval(AT_RANDOM);
        state->hosted = !__cordon_replacement || !__cordon_replacement();
        state->stop_handler = __cordon_on_stop_signal;
        state->start_helper = state->hosted ? NULL : __cordon_start_helper;
        state->thread_offset = is_program && !state->hosted ? __cordon_thread_variable() - thread_pointer() : 0;
        /* So that a null site never passes for one that has been numbered. */
        state->free_sites[END_UNUSED] = &state->nowhere;
        describe_object(&state->null, OBJECT_NULL, 0, 0, NULL);
        describe_object(&state->forged, OBJECT_FORGED, DEAD_LIMIT, 0, NULL);
        describe_object(&state->foreign, OBJECT_FOREIGN, DEAD_LIMIT, FOREIGN_END, NULL);
    }
    if (!state || !__cordon_place_heap(state))
        __cordon_exhausted();
    return state;
}

/* It must not allocate: the first `malloc` of the process may be what calls it. */
struct state *__cordon_start(void) {
    if (__cordon_state)
        return __cordon_state;
    struct search search = {0};
    dl_iterate_phdr(examine_module, &search);
    struct state *state = search.state ? search.state : search.start_program ? search.start_program() : new_state();
    word signals = lock_heap(state);
    struct module *module = this_module = __cordon_new_record(state, sizeof *module);
    *module = (struct module){.next = state->modules,
                              .view = &__cordon_view,
                              .good_calls = __cordon_good_calls,
                              .lower = search.lower,
                              .upper = search.upper};
    __cordon_index_module(state, module);
    __cordon_state = state;
    store_release(&__cordon_thread_offset, state->thread_offset);
    __cordon_publish_view(state, &__cordon_view);
    __cordon_view.strays_exist = 0;
    __cordon_view.quiet_span_count = __cordon_view.span_count;
    store_release(&state->modules, module);
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
    if (load_acquire(&state->strays.exist))
        __cordon_set_strays_exist(state, true);
    __cordon_forget_pages(state);
    unlock_heap(state, signals);
    /* The handlers that are registered first take their locks last, as an allocator must. */
    __cordon_watch_forks(module);
    return state;
}

static void begin_module(void) {
    struct state *state = __cordon_start();
    const struct options *options = __cordon_options();
    if (!options->concurrent_sweep)
        state->start_helper = NULL;
    __cordon_start_threads(is_program);
    this_thread(state);
    __cordon_add_thread_locals();
    if (is_program && state->hosted && __cordon_replacement && options->warn_of_other_malloc)
        __cordon_warn("this program has another `malloc`, so its heap is only partly guarded (other_malloc=1 in "
                      "CORDON_OPTIONS accepts that)");
    if (is_program && state->hosted && options->leaks)
        __cordon_warn("leaks=1 needs Cordon's own `malloc`");
}

/* Its record stays, for threads that are looking at it. Code that runs later still, at exit, goes on working: the
 * module's objects are then foreign to the others, and its own view of the heap is just out of date. */
static void leave_process(struct state *state) {
    word signals = lock_heap(state);
    struct module **link = &state->modules;
    while (*link != this_module)
        link = &(*link)->next;
    store_release(link, this_module->next);
    __cordon_view.span_count = __cordon_view.quiet_span_count = 0;
    __cordon_view.strays_exist = 1;
    __cordon_drop_thread_locals(state, NULL, this_module);
    __cordon_forget_sites(state, this_module->lower, this_module->upper);
    __cordon_forget_pages(state);
    memset(state->found, 0, sizeof state->found);
    for (struct module *module = state->modules; module; module = module->next)
        memset(module->good_calls, 0, sizeof __cordon_good_calls);
    if ((word)state->failure_hook - this_module->lower < this_module->upper - this_module->lower)
        state->failure_hook = NULL;
    unlock_heap(state, signals);
    __cordon_drop_strays_into(this_module->lower, this_module->upper);
    __cordon_finish_threads();
}

static void end_module(void) {
    struct state *state = __cordon_state;
    if (!is_program)
        leave_process(state);
    else if (!state->hosted && __cordon_options()->leaks)
        __cordon_check_leaks(state);
}

/* Before every constructor, and after every destructor, that has a priority or none. */
__attribute__((used, section(".init_array.00000"))) static void (*const begin_entry)(void) = begin_module;
__attribute__((used, section(".fini_array.00000"))) static void (*const end_entry)(void) = end_module;
