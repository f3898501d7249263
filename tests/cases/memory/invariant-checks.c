// A check that leaves a loop still stops the program in the round that is at fault, and in no other.
// cordon: -w
#include "_trials.h"

struct tally { long first, second; unsigned char kinds[256]; };

APART static void count(struct tally *tally, int rounds, int from) {
    for (int round = 0; round < rounds; round++) {
        tally->first++;
        if (round >= from)
            tally->second++; // stops out-of-bounds
    }
}
TRIAL(member_that_is_not_reached) {
    count(NULL, 0, 0);
    count(calloc(sizeof(long), 1), 5, over ? 4 : 5);
}

APART static long classify(const struct tally *tally, const unsigned char *text) {
    long sum = 0;
    for (; *text; text++)
        sum += tally->kinds[*text]; // stops out-of-bounds
    return sum;
}
TRIAL(table_that_is_cut_short) {
    assert(classify(calloc(sizeof(struct tally), 1), (const unsigned char *)"a\377") == 0);
    sink = classify(calloc(2 * sizeof(long) + 128, 1), (const unsigned char *)(over ? "a\200" : "a\177"));
}

APART static void add(long *total, int rounds) {
    for (int round = 0; round < rounds; round++)
        *total += round; // stops use-after-free
}
TRIAL(dead_before_the_loop) {
    long *total = calloc(sizeof *total, 1);
    free(total);
    add(total, over);
}
