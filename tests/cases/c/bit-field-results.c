// A store to a bit-field gives what the field then holds, and arithmetic on a wide one is the host's.
// cordon: -fcordon=declared
// cordon: -fcordon=memory
#include "_expect.h"

enum level { LOW, HIGH = 3 };

struct fields {
    int small : 3;
    unsigned nibble : 4;
    _Bool flag : 1;
    enum level level : 2;
    unsigned long long wide : 40;
    long long signed_wide : 35;
    unsigned word : 32;
};

struct __attribute__((packed)) tight { char tag; int value; short parts[2]; unsigned odd : 17; };

int main(int argc, char **argv)
{
    (void)argv;
    struct fields f = { 0 }, *p = &f;
    EXPECT((p->small = 4 + argc) == -3 && (p->nibble = 30 + argc) == 15 && (p->flag = 1 + argc) == 1);
    EXPECT(p->nibble++ == 15 && p->nibble == 0 && --p->nibble == 15 && (p->small -= 2) == 3);
    EXPECT((p->level = HIGH) == HIGH && p->nibble - 16 < 0 && p->word - 1 > 0);
    EXPECT((p->wide = -argc) == 0xffffffffffULL && (p->signed_wide = 0x400000000LL * argc) < 0);
    EXPECT((p->nibble /= -argc) == 1);
#ifdef __clang__
    EXPECT(p->wide + 1 == 0x10000000000ULL);
#else
    EXPECT(p->wide + 1 == 0 && (p->wide << 8) == 0xffffffff00ULL && ~p->wide == 0 && -p->wide == 1);
#endif
    EXPECT(p->wide + 1ULL == 0x10000000000ULL && (unsigned long long)p->wide + 1 == 0x10000000000ULL);

    struct tight items[2] = { { 1, 2, { 3, 4 }, 5 } }, *item = items + argc;
    *item = items[0];
    item->value += item->parts[argc]++;
    EXPECT(item->value == 6 && item->parts[1] == 5 && (item->odd -= 6) == 0x1ffff);
    struct fields one = { .nibble = 1, .wide = 1 };
    EXPECT((1 ? one.nibble : 0u) - 2 > 0 && (0 ? 0u : one.nibble) - 2 > 0 && (0u ?: one.nibble) - 2 > 0);
    EXPECT((1 ? one.wide : 0ULL) - 2 == -1ULL);
    return 0;
}
