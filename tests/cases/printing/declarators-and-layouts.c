// Types that are hard to spell again: nested declarators, attributes on typedefs, anonymous and packed members.
// cordon: -fcordon=declared
// cordon: -fcordon=memory
// stdout: 3 8 1
// stdout: 5 6 7 9
// stdout: 1 2 8 200
// stdout: 2 4 12
#include <stdint.h>
#include <stdio.h>
#include <string.h>

static int grid[2][3] = { [1] = { [2] = 3 } };
static int (*row(int which))[3] { return &grid[which]; }
static int (*(*const pickers[])(int))[3] = { row };

typedef uint32_t loose __attribute__((aligned(1), may_alias));
typedef const int pair[2];
typedef struct link link __attribute__((may_alias));
struct link { link *next; void (*visit)(struct link); };

#pragma pack(push, 2)
struct wire {
    char tag;
    union { struct { int x; const short y; }; long long all; };
    unsigned : 3, flag : 1;
    pair ends;
};
#pragma pack(pop)
static struct wire sample = { .y = 6, .x = 5, .ends = { 7, 9 } };

enum __attribute__((packed)) tiny { TINY = 200 };
enum __attribute__((mode(HI))) half { HALF = 1 };
enum wide { WIDE = 1LL << 40, NEGATIVE = -1 };

struct tail { int count; short items[]; };
static struct tail later;
static struct tail *const early = &later;
static struct tail later = { 2, { 4, 12 } };

int main(void)
{
    char bytes[8] = { 0 };
    *(loose *)(bytes + 1) = 8;
    link ring = { &ring, 0 };
    printf("%d %d %d\n", (*pickers[0](1))[2], (int)*(loose *)(bytes + 1), ring.next->next == &ring);
    const struct wire copy = sample;
    printf("%d %d %d %d\n", copy.x, copy.y, copy.ends[0], copy.ends[1]);
    volatile enum tiny tiny = TINY;
    volatile enum half half = HALF;
    volatile enum wide wide = WIDE;
    printf("%d %d %d %d\n", (int)sizeof tiny * half, (int)sizeof half, (int)(wide >> 37), tiny);
    printf("%d %d %d\n", early->count, early->items[0], early->items[1]);
    return 0;
}
