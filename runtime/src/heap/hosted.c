/* The heap of guarded code in a process whose `malloc` is not Cordon's.
 *
 * Plain code may free or resize any block unseen, so blocks come from the process's allocator and are described on the
 * side. The *exact* descriptor goes with the pointer that `malloc` returned. A pointer that is looked up by address may
 * be to a later block in the same place, so it gets the *loose* one: only at the block's first address, as far as the
 * allocator's chunk goes, and only while the chunk's header is unchanged. What guarded code frees waits in a queue. */
#include <malloc.h>
#include <stdlib.h>

#include "heap.h"

#define QUEUE_LENGTH 8192
#define QUEUE_BYTES (4ul << 20)

static struct hosted_block **bucket_of(struct hosted_table *table, word address) {
    return &table->buckets[hash_bits(address, table->bits)];
}

static void link_block(struct hosted_table *table, struct hosted_block *block) {
    struct hosted_block **bucket = bucket_of(table, block->exact.lower);
    store_release(&block->next, *bucket);
    store_release(bucket, block);
}

/* The old table stays mapped for readers that are still in it. */
static void grow_table(struct state *state) {
    struct hosted_table *old = state->system_heap.table;
    unsigned bits = old ? old->bits + 2 : 10;
    struct hosted_table *table = (struct hosted_table *)map_memory(0, sizeof *table + (8ul << bits), 0);
    if (!table)
        __cordon_exhausted();
    table->bits = bits;
    for (word index = 0; old && index < 1ul << old->bits; index++) {
        for (struct hosted_block *block = old->buckets[index], *next; block; block = next) {
            next = block->next;
            link_block(table, block);
        }
    }
    store_release(&state->system_heap.table, table);
}

static void unlink_block(struct state *state, struct hosted_block *block) {
    struct hosted_block **link = bucket_of(state->system_heap.table, block->exact.lower);
    while (*link != block)
        link = &(*link)->next;
    store_release(link, block->next);
    state->system_heap.count--;
}

static void discard(struct state *state, struct hosted_block *block) {
    unlink_block(state, block);
    block->exact.upper = block->loose.upper = 0;
    block->next_freed = state->system_heap.unused;
    state->system_heap.unused = block;
}

static struct hosted_block *new_block(struct state *state) {
    if (!state->system_heap.unused) {
        word signals = lock_heap(state), count = 256;
        struct hosted_block *blocks = __cordon_new_record(state, count * sizeof *blocks);
        unlock_heap(state, signals);
        for (word index = 1; index < count; index++)
            blocks[index - 1].next_freed = &blocks[index];
        state->system_heap.unused = blocks;
    }
    struct hosted_block *block = state->system_heap.unused;
    state->system_heap.unused = block->next_freed;
    return block;
}

/* The size in the chunk's header, or 0 if this is not glibc's allocator. */
static word chunk_size(word address, word usable) {
    word size = address % 4096 ? ((const word *)address)[-1] & ~7ul : 0;
    return size == usable + 8 || size == usable + 16 ? size : 0;
}

/* `block` is in no bucket, or null. */
static void describe(struct state *state, struct hosted_block *block, word address, word size, word usable,
                     const void *site) {
    lock(&state->system_heap.lock);
    struct hosted_block *former = __cordon_hosted_block(state, address);
    if (former && former->loose.upper)
        discard(state, former);
    block = block ? block : new_block(state);
    block->chunk_size = chunk_size(address, usable);
    block->free_site = NULL;
    describe_object(&block->exact, OBJECT_HOSTED_EXACT, address, address + size, site);
    describe_object(&block->loose, OBJECT_HOSTED_LOOSE, address, address + usable, site);
    if (!state->system_heap.table || state->system_heap.count >> state->system_heap.table->bits)
        grow_table(state);
    link_block(state->system_heap.table, block);
    state->system_heap.count++;
    unlock(&state->system_heap.lock);
}

/* A program that brings its own `malloc` may lack this function, and Cordon's knows only its own heap. */
static word usable_size(void *memory, word size) {
    return __cordon_replacement ? size : larger(size, malloc_usable_size(memory));
}

void *__cordon_hosted_allocate(struct state *state, word align, word size, const void *site) {
    void *memory = align > 16 ? memalign(align, size) : calloc(1, size);
    if (!memory || in_heap(state, (word)memory))
        return memory;
    word usable = usable_size(memory, size), zeroed = align > 16 ? 0 : size;
    memset((char *)memory + zeroed, 0, usable - zeroed);
    describe(state, NULL, (word)memory, size, usable, site);
    return memory;
}

word __cordon_new_handle(const volatile void *memory) {
    struct state *state = __cordon_state;
    word address = (word)memory;
    if (!state || !address)
        return __cordon_find(address);
    if (in_heap(state, address))
        return heap_handle(state, address);
    lock(&state->system_heap.lock);
    const struct hosted_block *block = __cordon_hosted_block(state, address);
    unlock(&state->system_heap.lock);
    return block ? handle_of(&block->exact) : __cordon_find(address);
}

static bool is_plainly_invalid(word address, word handle) {
    handle = handle ? handle : __cordon_find(address);
    switch (handle_kind(handle)) {
    case OBJECT_FOREIGN:
    case OBJECT_FORGED:
    case OBJECT_CARVED:
        return false;
    case OBJECT_HOSTED_EXACT:
    case OBJECT_HOSTED_LOOSE:
        return !handle_is_live(handle) ||
               (handle_kind(handle) == OBJECT_HOSTED_EXACT && handle_lower(handle) != address);
    default:
        return true;
    }
}

/* Gives the next block whose wait is over, or null. */
static void *leave_queue(struct state *state) {
    struct hosted_block *oldest = state->system_heap.oldest_freed;
    if (!oldest || (state->system_heap.freed_count <= QUEUE_LENGTH && state->system_heap.freed_bytes <= QUEUE_BYTES))
        return NULL;
    state->system_heap.oldest_freed = oldest->next_freed;
    state->system_heap.freed_count--;
    state->system_heap.freed_bytes -= oldest->freed_size;
    discard(state, oldest);
    return (void *)oldest->exact.lower;
}

void __cordon_hosted_free(struct state *state, void *memory, word handle, const void *site) {
    if (is_plainly_invalid((word)memory, handle)) {
        __cordon_fail_free(site, (word)memory, handle);
        return;
    }
    word usable = usable_size(memory, 0);
    __cordon_drop_strays((word)memory, usable);
    if (state->has_arenas)
        __cordon_drop_arenas(state, (word)memory, usable);
    lock(&state->system_heap.lock);
    struct hosted_block *block = __cordon_hosted_block(state, (word)memory);
    if (block) {
        block->freed_size = larger(usable, block->exact.upper - block->exact.lower);
        block->exact.upper = block->loose.upper = 0;
        block->free_site = site;
        block->next_freed = NULL;
        *(state->system_heap.oldest_freed ? &state->system_heap.newest_freed->next_freed
                                          : &state->system_heap.oldest_freed) = block;
        state->system_heap.newest_freed = block;
        state->system_heap.freed_count++;
        state->system_heap.freed_bytes += block->freed_size;
        memory = leave_queue(state);
    }
    for (; memory; memory = leave_queue(state)) {
        unlock(&state->system_heap.lock);
        free(memory);
        lock(&state->system_heap.lock);
    }
    unlock(&state->system_heap.lock);
}

/* The descriptors follow the block, so a pointer that is moved by the same distance still has the right bounds. */
void *__cordon_hosted_realloc(struct state *state, void *memory, word handle, word size, const void *site) {
    word old = (word)memory;
    if (is_plainly_invalid(old, handle)) {
        __cordon_fail_free(site, old, handle);
        return __cordon_hosted_allocate(state, 16, size, site);
    }
    if (!size) {
        __cordon_hosted_free(state, memory, handle, site);
        return NULL;
    }
    word old_usable = usable_size(memory, 0);
    lock(&state->system_heap.lock);
    struct hosted_block *block = __cordon_hosted_block(state, old);
    if (block)
        unlink_block(state, block);
    unlock(&state->system_heap.lock);
    void *moved = realloc(memory, size);
    if (!moved) {
        if (block)
            describe(state, block, old, block->exact.upper - old, block->loose.upper - old, object_site(&block->exact));
        return NULL;
    }
    word usable = usable_size(moved, size);
    if (old_usable && usable > old_usable)
        memset((char *)moved + old_usable, 0, usable - old_usable);
    __cordon_move_strays((word)moved, old, smaller(size, old_usable));
    describe(state, block, (word)moved, size, usable, site);
    return moved;
}
