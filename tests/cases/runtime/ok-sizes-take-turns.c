// Pages pass from one size of block to another. New blocks are zeroes, live ones keep their contents, and no address
// before a block is taken for part of a larger one.
// stdout: sound
#include <assert.h>
#include <cordon.h>
#include <malloc.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { BYTES = 3 << 20 };
static const size_t sizes[] = {40, 100000, 8, 3000, 5000, 200, 30000, 24, 70000, 600};
static char *blocks[BYTES / 16], *survivors[30];

static int holds_only(const char *block, size_t size, char byte) {
    return block[0] == byte && !memcmp(block, block + 1, size - 1);
}

CORDON_EXEMPT static size_t room_at(uintptr_t address) { return malloc_usable_size((void *)address); }

int main(void) {
    for (int turn = 0; turn < 30; turn++) {
        size_t size = sizes[turn % 10], count = BYTES / (size + 8);
        for (size_t index = 0; index < count; index++) {
            char *block = blocks[index] = malloc(size);
            assert(holds_only(block, size, 0));
            memset(block, 0x7f, size);
            for (uintptr_t address = (uintptr_t)block; size > 4096 && address % (1 << 20) > 4096; address -= 4096)
                assert(room_at(address) <= size);
        }
        survivors[turn] = blocks[count / 2];
        for (size_t index = 0; index < count; index++) {
            if (index != count / 2)
                free(blocks[index]);
            blocks[index] = NULL;
        }
    }
    for (int turn = 0; turn < 30; turn++)
        assert(holds_only(survivors[turn], sizes[turn % 10], 0x7f));
    puts("sound");
}
