/* What a rule may ask about an address, and the sizes of heap blocks. */
#include <errno.h>
#include <execinfo.h>
#include <malloc.h>
#include <string.h>

#include "../src/heap/heap.h"
#include "tags.h"

#define DEEPEST_CALLS 256

/* Whether a handler returns here, to make the system call `rt_sigreturn`. */
static bool ends_signal(const void *code) {
#ifdef __x86_64__
    static const unsigned char call[] = {0x48, 0xc7, 0xc0, 0x0f, 0, 0, 0, 0x0f, 0x05};
#else
    static const unsigned call[] = {0xd2801168, 0xd4000001};
#endif
    return !memcmp(code, call, sizeof call);
}

/* Where a signal interrupted the program does not count, since its handler is given that to look at. */
static __attribute__((noinline)) bool is_return_address(word value) {
    void *returns[DEEPEST_CALLS];
    int error = errno, count = backtrace(returns, DEEPEST_CALLS);
    errno = error;
    for (int index = 0; index < count; index++)
        if ((word)returns[index] == value && !(index && ends_signal(returns[index - 1])))
            return true;
    return false;
}

static bool holds_return_address(word address, word size) {
    if (!__cordon_tags_is_in_frames(address))
        return false;
    for (word at = address & ~7ul; at < address + size; at += 8)
        if (*(const word *)at >= DEAD_LIMIT && is_return_address(*(const word *)at))
            return true;
    return false;
}

int __cordon_tags_is_reserved(word address, word size) {
    struct state *state = started_state();
    if (in_heap(state, address))
        return handle_room(heap_handle(state, address), address) < size;
    return __cordon_tags_is_shadow(address) || !__cordon_room(address, 0) || holds_return_address(address, size);
}

/* As it is for a library in a plain program. */
static bool heap_is_foreign(const struct state *state) {
    void *probe = malloc(1);
    bool is_foreign = !in_heap(state, (word)probe);
    free(probe);
    return is_foreign;
}

word __cordon_tags_block_size(const void *site, word block) {
    struct state *state = started_state();
    if (!block)
        return 0;
    word handle = in_heap(state, block) ? heap_handle(state, block) : 0;
    if (handle == block && handle_is_live(handle))
        return handle_upper(handle) - block;
    if (!handle && heap_is_foreign(state))
        return malloc_usable_size((void *)block);
    if (site)
        __cordon_fail(site, FAULT_INVALID_FREE, 0, "%#lx is not the start of a live block", block);
    return 0;
}
