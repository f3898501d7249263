// What `aligned` asks for survives qualifiers, redeclarations, variable lengths and anonymous members.
// cordon: -fcordon=declared
// cordon: -fcordon=memory
#include "_expect.h"
#include <stddef.h>

typedef int row[16] __attribute__((aligned(64)));
typedef row rows[2];
typedef _Atomic int counter __attribute__((aligned(64)));
typedef int line __attribute__((aligned(64)));

struct qualified { char tag; const row first; char gap; volatile rows rest; };
struct counted { char tag; counter count; };
struct anonymous { char tag; _Alignas(16) union { int value; }; int next; char pad[30]; };
struct attributed { char tag; __attribute__((packed)) struct { int value; }; };
struct __attribute__((packed)) early;
struct early { char tag; int value; };

extern int declared_first[];
row declared_first, defined_first;
extern int defined_first[16];

#ifdef __clang__
#define BY_HOST(gcc, clang) clang
#else
#define BY_HOST(gcc, clang) gcc
#endif

static int is_aligned(const volatile void *object, size_t bytes)
{
    volatile size_t address = (size_t)object;
    return address % bytes == 0;
}

#define OFFSET(object, member) ((const char *)&(object).member - (const char *)&(object))

int main(int argc, char **argv)
{
    static char before;
    static const row table = { 1 };
    static struct qualified qualified;
    static struct anonymous anonymous;
    const row local = { argc };
    EXPECT(is_aligned(table, 64) && is_aligned(local, 64) && !before);
    EXPECT(_Alignof(const row) == 64 && OFFSET(qualified, first) == 64 && sizeof qualified == 320);
    EXPECT(__alignof__(declared_first) == 64 && is_aligned(declared_first, 64) && is_aligned(defined_first, 64));
    EXPECT(sizeof(struct counted) == 128 && _Alignof(_Atomic line) == BY_HOST(64, 4));
    EXPECT(OFFSET(anonymous, next) == 20 && is_aligned(&anonymous.value, 16) && !is_aligned(&anonymous.next, 16));
    EXPECT(sizeof(struct attributed) == BY_HOST(8, 5) && sizeof(struct early) == BY_HOST(8, 5));

    typedef int page[argc] __attribute__((aligned(4096)));
    page variable;
    EXPECT(is_aligned(variable, 4096));
}
