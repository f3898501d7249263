// Threads come and go, and resize and free one another's blocks. No block is handed out twice, and all start as zeroes.
// cordon: -pthread
// stdout: sound
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { PLACES = 512 };
struct block {
    size_t size;
    unsigned char fill, bytes[];
};
static _Atomic(struct block *) places[PLACES];

static void expect(const unsigned char *bytes, size_t size, int fill) {
    for (size_t index = 0; index < size; index += 1 + size / 16)
        assert(bytes[index] == fill && bytes[size - 1] == fill);
}

static void *trade(void *first_seed) {
    unsigned seed = (uintptr_t)first_seed;
    for (int round = 0; round < 12000; round++) {
        size_t size = rand_r(&seed) % (round % 300 == 0 ? 1500000 : round % 20 == 0 ? 20000 : 300), kept = 0;
        struct block *block = atomic_exchange(&places[rand_r(&seed) % PLACES], NULL);
        if (block)
            expect(block->bytes, block->size, block->fill);
        if (block && round % 3 == 0) {
            kept = size < block->size ? size : block->size;
            block = realloc(block, offsetof(struct block, bytes) + size);
            expect(block->bytes, kept, block->fill);
        } else {
            size_t align = (size_t)16 << (round % 7 ? 0 : round % 13);
            free(block);
            block = aligned_alloc(align, offsetof(struct block, bytes) + size);
            assert((uintptr_t)block % align == 0);
        }
        expect(block->bytes + kept, size - kept, 0);
        block->size = size;
        memset(block->bytes, block->fill = 1 + round % 255, size);
        free(atomic_exchange(&places[rand_r(&seed) % PLACES], block));
    }
    return NULL;
}

int main(void) {
    for (uintptr_t wave = 0; wave < 4; wave++) {
        pthread_t threads[4];
        for (uintptr_t index = 0; index < 4; index++)
            pthread_create(&threads[index], NULL, trade, (void *)(4 * wave + index));
        for (int index = 0; index < 4; index++)
            pthread_join(threads[index], NULL);
    }
    puts("sound");
}
