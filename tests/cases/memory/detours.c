// Checks that skip an object's start still stop a pointer that arrives below it, and let it through where it may go.
// cordon: -w
// cordon: -w -fno-inline
#include "_trials.h"

#include <malloc.h>

struct wide { long first, second, third; };

// Only the last member of the result lies in the block.
static struct wide *short_of(void *block) { return (struct wide *)((char *)block - 2 * sizeof(long)); }
static struct wide *volatile stored;

APART static long later_member_first(struct wide *wide, int over) {
    long sum = wide->third;
    if (over)
        sum += wide->second; // stops out-of-bounds
    return sum;
}
TRIAL(argument) { sink = later_member_first(short_of(calloc(8, 1)), over); }

TRIAL(loaded) {
    stored = short_of(calloc(8, 1));
    struct wide *wide = stored;
    sink = wide->third;
    if (over)
        sink = wide->first; // stops out-of-bounds
}

APART static long last_member(struct wide *wide) { return wide->third; } // stops out-of-bounds
TRIAL(local_object) {
    long local[1] = {7};
    assert(last_member(short_of(local) + over) == 7);
}

// The host may test the pointer before the loop, when the local has no descriptor yet.
APART static void clear_the_stack(void) {
    volatile long words[64];
    for (int index = 0; index < 64; index++)
        words[index] = 0;
}
APART static long first_member(struct wide *wide) { return wide->first; }
APART static long local_of_each_round(int rounds, long by) {
    long sum = 0;
    for (int round = 0; round < rounds; round++) {
        long local[3] = {round, round, round};
        struct wide *wide = (struct wide *)(local + by);
        sum += wide->first; // stops out-of-bounds
        sum += first_member(wide);
    }
    return sum;
}
TRIAL(local_in_a_loop) {
    clear_the_stack();
    sink = local_of_each_round(2 + over, -over);
}

APART static struct wide *same(struct wide *wide) { sink = wide->third; return wide; }
TRIAL(result) {
    static long global[1];
    struct wide *wide = same(short_of(global));
    sink = wide->third;
    if (over)
        sink = wide->second; // stops out-of-bounds
}

APART static void read_then_store(struct wide *wide) { sink = wide->third; stored = wide; }
TRIAL(stored_again) {
    read_then_store(short_of(calloc(8, 1)));
    sink = ((long *)stored)[over ? 1 : 2]; // stops out-of-bounds
}

APART static void read_then_clear(struct wide *wide, int over) {
    sink = wide->third;
    snprintf((char *)(over ? &wide->second : &wide->third), 8, "%d", over); // stops out-of-bounds
}
TRIAL(given_to_the_library) { read_then_clear(short_of(calloc(8, 1)), over); }

APART static long read_then_step_back(struct wide *wide, int over) {
    sink = wide->third;
    return (&wide->third)[-over]; // stops out-of-bounds
}
TRIAL(stepped_back) { sink = read_then_step_back(short_of(calloc(8, 1)), over); }

APART static long climb(const char *text, int skip) {
    while (skip--)
        text++;
    return *text; // stops out-of-bounds
}
TRIAL(climbs_into_its_object) { sink = climb((char *)calloc(8, 1) - 3, over ? 2 : 3); }

static const long table[4] = {1, 2, 3, 4};
APART static long by_byte(const long *base, unsigned char index) { return base[index]; } // stops out-of-bounds
TRIAL(small_index) { assert(by_byte(table - ' ', over ? '\n' : '!') == 2); }

APART static long at(struct wide *all, int index) {
    struct wide *one = &all[index];
    return one->third; // stops out-of-bounds
}
TRIAL(negative_index) { sink = at(calloc(2, sizeof(struct wide)), over ? -1 : 1); }

// No pointer leads into the block, so only the detour can keep its address from being used again.
APART static long outlive(struct wide *wide, uintptr_t hidden, int over) {
    sink = wide->third;
    if (over)
        free((void *)~hidden);
    for (int round = 0; round < 8; round++) {
        malloc_trim(0);
        for (int count = 0; count < 1000; count++)
            kept = malloc(8);
    }
    return wide->third; // stops use-after-free
}
APART static uintptr_t hide_block(void) {
    void *block = calloc(8, 1);
    stored = short_of(block);
    return ~(uintptr_t)block;
}
TRIAL(stale) {
    uintptr_t hidden = hide_block();
    struct wide *wide = stored;
    sink = wide->third;
    stored = NULL;
    sink = outlive(wide, hidden, over);
}
