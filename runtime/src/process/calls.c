/* Judges indirect calls. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>

#include "../heap/heap.h"

/* The end of the class that starts at `text`. */
static const char *after_class(const char *text) {
    for (int depth = 0; *text;) {
        depth += (*text == '{') - (*text == '}');
        text++;
        if (depth <= 0)
            break;
    }
    return text;
}

/* Whether a value that is passed as one class can be read as another. */
static bool can_read(const char *read, const char *passed) {
    if (*read == '{' || *passed == '{') {
        word length = (word)(after_class(read) - read);
        if (length != (word)(after_class(passed) - passed))
            return false;
        for (word index = 0; index < length; index++)
            if (read[index] != passed[index] && !(strchr("lp", read[index]) && strchr("lp", passed[index])))
                return false;
        return true;
    }
    return *read == *passed || (strchr("ilp", *read) && strchr("lp", *passed));
}

static bool is_end_of_parameters(char next) { return !next || strchr(").?", next); }

/* An aggregate that is returned in memory takes a hidden argument, whether or not it is used. */
static bool is_returned_in_memory(const char *result) {
#ifdef __x86_64__
    /* It has no classes of words if it is large, or has a misaligned member. */
    return *result == '{' && atol(result + 1) > 0 && strchr(result, ':')[1] == '}';
#else
    return *result == '{' && atol(result + 1) > 16 && strchr(result, ':')[1] != 'd';
#endif
}

static bool agree(const char *call, const char *callee) {
    if (*call == 'v' ? is_returned_in_memory(callee) : !can_read(call, callee))
        return false;
    call = after_class(call) + 1;
    callee = after_class(callee) + 1;
    for (; !is_end_of_parameters(*callee); call = after_class(call), callee = after_class(callee))
        if (is_end_of_parameters(*call) ? *call != '?' : !can_read(callee, call))
            return false;
        else if (*call == '?')
            break;
    return true;
}

static word first_function_from(const struct module *module, word address) {
    word low = 0, high = module->function_count;
    while (low < high) {
        word middle = (low + high) / 2;
        if ((word)module->functions[middle]->address < address)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* An entry for the function at `address` that agrees with the call, else any entry for it, else null. */
static const struct __cordon_function *find_function(const struct state *state, word address, const char *call,
                                                     bool *agrees) {
    const struct __cordon_function *found = NULL;
    for (const struct module *module = load_acquire(&state->modules); module; module = module->next) {
        for (word index = first_function_from(module, address); index < module->function_count; index++) {
            const struct __cordon_function *function = module->functions[index];
            if ((word)function->address != address)
                break;
            const char *signature = site_text(function->site);
            bool good = !call || !signature || agree(call, signature);
            if (!found || (good && (!*agrees || (function->substitute && !found->substitute)))) {
                found = function;
                *agrees = good;
            }
        }
    }
    return found;
}

struct place {
    word address;
    bool in_module, executable;
    /* The start of the function around it, if the unwinding tables tell. */
    word function;
};

/* Reads the usual form of .eh_frame_hdr: a sorted table of 32-bit offsets, to entries with 32-bit ranges. */
static word function_around(const unsigned char *header, word address) {
    if (memcmp(header, "\x01\x1b\x03\x3b", 4) != 0)
        return 0;
    const int *table = (const int *)(header + 12);
    word low = 0, high = ((const unsigned *)header)[2];
    while (low < high) {
        word middle = (low + high) / 2;
        if ((word)header + (word)table[2 * middle] <= address)
            low = middle + 1;
        else
            high = middle;
    }
    if (!low)
        return 0;
    word start = (word)header + (word)table[2 * low - 2];
    return address - start < ((const unsigned *)(header + table[2 * low - 1]))[3] ? start : 0;
}

static int locate(struct dl_phdr_info *module, size_t size, void *data) {
    (void)size;
    struct place *place = data;
    const unsigned char *tables = NULL;
    for (const ElfW(Phdr) *header = module->dlpi_phdr; header < module->dlpi_phdr + module->dlpi_phnum; header++) {
        word start = module->dlpi_addr + header->p_vaddr;
        if (header->p_type == PT_GNU_EH_FRAME)
            tables = (const unsigned char *)start;
        if (header->p_type == PT_LOAD && place->address - start < header->p_memsz) {
            place->in_module = true;
            place->executable = header->p_flags & PF_X;
        }
    }
    if (place->executable && tables)
        place->function = function_around(tables, place->address);
    return place->in_module;
}

/* The last resort before a report: the program may have made its own data executable. */
static bool kernel_says_executable(word address) {
    FILE *maps = fopen("/proc/self/maps", "re");
    word lower, upper;
    char rights[5];
    bool executable = false;
    while (maps && !executable && fscanf(maps, "%lx-%lx %4s%*[^\n]", &lower, &upper, rights) == 3)
        executable = address >= lower && address < upper && rights[2] == 'x';
    if (maps)
        fclose(maps);
    return executable;
}

/* Reports and gives false if no function can be at this address, which no module lists. */
static bool judge_unlisted(struct state *state, const void *site, word address) {
    struct place place = {.address = address};
    bool agrees = false;
    dl_iterate_phdr(locate, &place);
    if (place.function && place.function != address && find_function(state, place.function, NULL, &agrees)) {
        __cordon_fail(site, FAULT_BAD_CALL, 0, "call of %#lx, which is %lu bytes into a function", address,
                      address - place.function);
        return false;
    }
    word handle = __cordon_find(address);
    /* Some linkers put constants in the segment of the code. */
    bool is_data = place.in_module ? !place.executable || handle_kind(handle) == OBJECT_DECLARED
                                   : in_heap(state, address) || __cordon_on_own_stack(this_thread(state), address) ||
                                         !__cordon_is_mapped(address);
    if (!is_data || (!place.executable && kernel_says_executable(address)))
        return true;
    __cordon_fail(site, FAULT_BAD_CALL, handle, "call of %#lx, which is not a function", address);
    return false;
}

void *__cordon_judge_call(const void *site, const void *target, word key) {
    struct state *state = started_state();
    word address = (word)target;
    int error = errno;
    bool agrees = false;
    const struct __cordon_function *function = address ? find_function(state, address, site_text(site), &agrees) : NULL;
    if (!address)
        __cordon_fail(site, FAULT_NULL, 0, "call through a null pointer");
    else if (!function)
        agrees = judge_unlisted(state, site, address);
    else if (!agrees)
        __cordon_fail_signature(site, function);
    errno = error;
    if (agrees && function && function->substitute) {
        this_thread(state)->call_site = site;
        return (void *)function->substitute;
    }
    if (agrees)
        store_relaxed(&__cordon_good_calls[((address ^ key) >> 4) % 1024], address ^ key);
    return (void *)target;
}
