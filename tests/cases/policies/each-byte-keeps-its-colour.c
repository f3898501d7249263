// Seeded stores, copies and moves of every width and alignment, against a model with a colour for each byte.
// cordon: -fcordon=declared -fcordon-policy=_mirror.policy -fno-strict-aliasing
// cordon: -fcordon-policy=_mirror.policy -fno-strict-aliasing
// stdout: agreed
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { SIZE = 200, COLOURS = 4 };

static char objects_a, objects_b[3], objects_c[5];
static char *colours[COLOURS] = {NULL, &objects_a, objects_b, objects_c};
static unsigned char *bytes, model[SIZE];
static volatile long sink;

static unsigned below(unsigned limit) {
    static unsigned long state = 1;
    state = state * 6364136223846793005ul + 1442695040888963407ul;
    return (unsigned)(state >> 33) % limit;
}

static void expect(long value, const void *colour) {
    sink = value ^ (long)colour; // STOP policy
}

static unsigned first_colour(unsigned at, unsigned size) {
    while (size > 1 && !model[at])
        at++, size--;
    return model[at];
}

// A member claims the alignment of its struct, which is often false here.
#define SCALAR(name, type, ...)                                                  \
    struct __VA_ARGS__ name { long before; char pad[8 - sizeof(type)]; type member; }; \
    static void name(unsigned at, unsigned other) {                              \
        unsigned colour = below(COLOURS), offset = __builtin_offsetof(struct name, member); \
        ((struct name *)(bytes + at))->member = (type)(long)colours[colour];     \
        memset(model + at + offset, (int)colour, sizeof(type));                  \
        expect(((struct name *)(bytes + other))->member, colours[first_colour(other + offset, sizeof(type))]); \
    }
SCALAR(one, char)
SCALAR(two, short)
SCALAR(four, int)
SCALAR(eight, long)
SCALAR(loose_four, int, __attribute__((packed)))
SCALAR(loose_eight, long, __attribute__((packed)))

#define COPY(name, type, count)                                  \
    static void name(unsigned to, unsigned from) {               \
        typedef struct { type members[count]; } Record;          \
        Record held = *(Record *)(bytes + from);                 \
        *(Record *)(bytes + to) = held;                          \
        memmove(model + to, model + from, sizeof held);          \
    }
COPY(chars, char, 11)
COPY(ints, int, 3)
COPY(word, long, 1)
COPY(words, long, 3)

static void move(unsigned to, unsigned from) {
    unsigned size = below(SIZE - (to > from ? to : from));
    memmove(bytes + to, bytes + from, size);
    memmove(model + to, model + from, size);
}

static void clear(unsigned at, unsigned limit) {
    unsigned size = below(SIZE - at) % (limit + 1);
    memset(bytes + at, 0, size);
    memset(model + at, 0, size);
}

static void resize(unsigned kept, unsigned spare) {
    kept = SIZE - kept % 24;
    bytes = realloc(realloc(bytes, kept), SIZE + spare);
    memset(model + kept, 0, SIZE - kept);
}

static void expect_object(const char *object, unsigned size) {
    for (unsigned index = 0; index < size; index++)
        expect((long)(char *)((long)object + index), object);
}

// Parameters share grains, and the locals end within theirs.
static void small_objects(char first, short second, char third) {
    char odd[13] = {0}, single = 0;
    int number = 0;
    expect_object(&first, 1), expect_object((char *)&second, 2), expect_object(&third, 1);
    expect_object(odd, 13), expect_object(&single, 1), expect_object((char *)&number, 4);
}

static void objects(unsigned size, unsigned unused) {
    char *block = malloc(size + 1);
    expect_object(block, size + 1);
    expect((long)(char *)((long)block + size + 1), NULL);
    block[size] = (char)unused;
    free(block);
    small_objects(1, 2, 3);
    expect_object(objects_b, 3);
}

int main(int argc, char **argv) {
    static void (*const steps[])(unsigned, unsigned) = {one,  two,   four, eight, loose_four, loose_eight, chars,
                                                        ints, word,  words, move, clear,      resize,      objects};
    bytes = calloc(1, SIZE);
    for (int round = 0; round < 20000; round++) {
        unsigned mask = below(2) ? ~7u : ~0u;
        steps[below(sizeof steps / sizeof *steps)](below(SIZE - 24) & mask, below(SIZE - 24) & mask);
        for (unsigned index = 0; index < SIZE; index++)
            expect(bytes[index], colours[model[index]]);
    }
    if (argc > 1)
        expect((long)argv[0] * 0, colours[1]);
    puts("agreed");
}
