/* Finds places in the shadow for the parts of the address space that the program uses.
 *
 * The shadow is laid out for a compact range of *positions*, far smaller than the address space. An *island* is a range
 * of addresses that has a room there, and so one bias. Positions are mapped when a chunk of addresses is first used. */
#include <sys/auxv.h>

#include "../src/core.h"
#include "tags.h"

#ifdef __x86_64__
#include <cpuid.h>

/* For stub_x86_64.S. */
bool __cordon_has_xsave;
#endif

/* The heap and the system's mappings each get a quarter of the positions. The rest is cut into small rooms. */
enum { HEAP_ROOM, MAPPINGS_ROOM, NOWHERE_ROOM, ROOM_COUNT = 10 };
#define ADDRESS_BITS 48
/* Keeps bytes and their tags out of the same sets of a cache. It also makes sure that no bias is 0. */
#define SKEW 2112ul
#define PLANE_SKEW 704ul
/* Covers the skews, and is a multiple of every page size. */
#define MARGIN (1ul << 16)
/* A heap is used in patches at first, which huge pages would make far larger. */
#define SMALL_HEAP (4ul << 20)

struct island {
    word start, size, bias;
    /* The positions that are mapped. */
    word lower, upper;
};

/* Every module of a process has the same one. */
struct shadow {
    struct __cordon_tag_view view;
    word memory, memory_size, table_size, first_position, position_count, island_count, colour_batches;
    /* From this position on, the heap's tags get huge pages. */
    word dense_from;
    /* Where each plane's memory starts. */
    word planes[MAX_PLANES];
    struct island islands[ROOM_COUNT];
};

/* Guarded code knows it as a constant. */
struct __cordon_tag_view own_view __asm__("__cordon_tag_view");
static struct shadow *shadow;

static word chunk_size(void) { return 1ul << shadow->view.chunk_bits; }

word __cordon_tags_reserve(word address, word size) {
    word mapped = map_memory(address, size, MAP_NORESERVE | (address ? MAP_FIXED_NOREPLACE : 0));
    if (!mapped || (address && mapped != address))
        __cordon_tags_give_up("cannot reserve addresses for tags; raise 'ulimit -v', or set vm.overcommit_memory to 0");
    advise(mapped, size, MADV_DONTDUMP);
    return mapped;
}

static void map_positions(word lower, word upper) {
    word plane = 0, dense = shadow->dense_from;
    for (word widths = shadow->view.widths; widths && lower < upper; widths >>= 4, plane++) {
        word width = widths & 15, origin = shadow->planes[plane] - shadow->first_position * width;
        __cordon_tags_reserve(origin + lower * width, (upper - lower) * width);
        bool is_sparse = shadow->view.grained >> plane & 1;
        if (!is_sparse && upper > dense && lower < shadow->first_position + shadow->position_count / 4)
            advise(origin + larger(lower, dense) * width, (upper - larger(lower, dense)) * width, MADV_HUGEPAGE);
    }
}

/* Guarded code uses a chunk's bias for its two neighbours too. */
static void map_around(struct island *island, word chunk) {
    word position = chunk + island->bias - SKEW, lower = position - chunk_size(),
         upper = position + 2 * chunk_size() + MARGIN;
    /* Where chunks are long, a bias follows a pointer from one to the next, and there are addresses to spare. */
    if (shadow->view.chunk_bits >= 30 && island != &shadow->islands[NOWHERE_ROOM]) {
        lower = island->start + island->bias - SKEW - chunk_size();
        upper = lower + island->size + 2 * chunk_size() + MARGIN;
    }
    if (!island->upper)
        island->lower = island->upper = lower;
    map_positions(lower, island->lower);
    map_positions(island->upper, upper);
    island->lower = smaller(island->lower, lower);
    island->upper = larger(island->upper, upper);
}

static bool is_near(word address, word other) { return address - other + chunk_size() <= 2 * chunk_size(); }

/* Gives the next room to the addresses around `chunk`. */
static struct island *add_island(word chunk) {
    word number = shadow->island_count++, quarter = shadow->position_count / 4;
    word size = number < NOWHERE_ROOM ? quarter : quarter / 4;
    word room =
        shadow->first_position + (number < NOWHERE_ROOM ? number * size : 2 * quarter + (number - NOWHERE_ROOM) * size);
    /* The heap grows upwards, and the system's mappings mostly downwards. */
    word below = number == HEAP_ROOM ? 3 * chunk_size() : number == MAPPINGS_ROOM ? size / 4 * 3 : size / 2;
    struct island *island = &shadow->islands[number];
    *island = (struct island){chunk - below + chunk_size(), size - 3 * chunk_size(), room + below - chunk + SKEW, 0, 0};
    /* No object can lie across an island's edge, so the stack must not. */
    while (number == MAPPINGS_ROOM && is_near(getauxval(AT_RANDOM), island->start + island->size) &&
           island->start + island->size > chunk + 2 * chunk_size())
        island->size -= chunk_size();
    return island;
}

static struct island *island_of(word chunk) {
    for (word number = 0; number < shadow->island_count; number++)
        if (number != NOWHERE_ROOM && chunk - shadow->islands[number].start < shadow->islands[number].size)
            return &shadow->islands[number];
    return shadow->island_count < ROOM_COUNT ? add_island(chunk) : NULL;
}

/* The chunk's bias, or 0 if it can have none. */
static word admit(word address) {
    word index = address >> shadow->view.chunk_bits, chunk = round_down(address, chunk_size());
    word *biases = (word *)shadow->view.biases;
    if (biases[index])
        return biases[index];
    struct island *island = island_of(chunk);
    if (!island || (index && biases[index - 1] && biases[index - 1] != island->bias) ||
        (biases[index + 1] && biases[index + 1] != island->bias))
        return 0;
    map_around(island, chunk);
    store_release(&biases[index], island->bias);
    return island->bias;
}

word __cordon_tags_admit(word address) {
    struct state *state = started_state();
    word bias = 0, signals = lock_heap(state);
    if (!(address >> ADDRESS_BITS))
        bias = admit(address);
    if (!bias)
        map_around(&shadow->islands[NOWHERE_ROOM], 0);
    unlock_heap(state, signals);
    if (!bias && !(address >> ADDRESS_BITS) && __cordon_is_mapped(address))
        __cordon_tags_give_up("this program's memory is too large or too scattered to be tagged");
    /* Wild pointers share tags that belong to no memory. */
    return bias ?: shadow->islands[NOWHERE_ROOM].bias - round_down(address, chunk_size());
}

static void admit_pushed(word *pushed) { pushed[3] = __cordon_tags_admit(pushed[3]); }

/* For stub_x86_64.S. */
const struct __cordon_tags_check __cordon_tags_admission = {.judge = admit_pushed};

/* No kernel puts anything in the third above this address. */
static word middle_of_addresses(void) {
#ifdef __x86_64__
    return 1ul << 46;
#else
    return smaller(larger(1ul << (63 - __builtin_clzl(getauxval(AT_RANDOM))), 1ul << 38), 1ul << 46);
#endif
}

static void lay_out(const struct state *state, word widths, word grained, word chunk_bits) {
    word total = 0, first_width = widths & 15 ?: 1, plane = 0;
    for (word rest = widths; rest; rest >>= 4)
        total += rest & 15;
    shadow->view.widths = widths;
    shadow->view.grained = grained;
    shadow->memory = middle_of_addresses();
    shadow->position_count = shadow->memory / 4;
    shadow->memory_size = shadow->position_count / 8 * 9;
    while (shadow->position_count * total > shadow->memory_size)
        shadow->position_count /= 2;
    /* The first plane needs no base. */
    shadow->first_position = shadow->memory / first_width;
    for (word rest = widths, start = shadow->memory; rest;
         start += shadow->position_count * (rest & 15), rest >>= 4, plane++) {
        shadow->planes[plane] = start;
        shadow->view.bases[plane] = start - shadow->first_position * (rest & 15) + plane * PLANE_SKEW;
    }
    shadow->view.chunk_bits = chunk_bits;
    /* Assembly looks up any address here, unchecked. */
    shadow->table_size = (sizeof(word) << ((chunk_bits >= 30 ? 64 : ADDRESS_BITS) - chunk_bits)) + MARGIN;
    shadow->view.biases = (const word *)__cordon_tags_reserve(0, shadow->table_size);
    word heap_bias = add_island(round_down(state->heap_base, chunk_size()))->bias;
    shadow->dense_from = round_down(state->heap_base + heap_bias + SMALL_HEAP, MARGIN);
    add_island(round_down((word)shadow, chunk_size()));
    add_island(0);
    /* These have rooms before any wild pointer can take one. */
    island_of(0);
    island_of(round_down(getauxval(AT_PHDR), chunk_size()));
    island_of(round_down(getauxval(AT_RANDOM), chunk_size()));
}

void __cordon_tags_start(word widths, word grained, word chunk_bits) {
    struct state *state = started_state();
    /* The dynamic linker runs constructors one at a time. */
    if (!state->tag_shadow) {
        state->tag_shadow = shadow = (struct shadow *)__cordon_tags_reserve(0, sizeof *shadow);
        lay_out(state, widths, grained, chunk_bits);
    }
    shadow = state->tag_shadow;
    if (shadow->view.widths != widths || shadow->view.grained != grained)
        __cordon_tags_give_up("parts of this program were built with different policies");
    own_view = shadow->view;
    __cordon_tags_start_functions();
#ifdef __x86_64__
    unsigned eax, ebx, ecx, edx;
    __cordon_has_xsave = __get_cpuid(1, &eax, &ebx, &ecx, &edx) && ecx & bit_OSXSAVE;
#endif
}

word __cordon_tags_next_batch(void) { return __atomic_fetch_add(&shadow->colour_batches, 1, __ATOMIC_RELAXED); }

bool __cordon_tags_is_shadow(word address) {
    return address - shadow->memory < shadow->memory_size || address - (word)shadow->view.biases < shadow->table_size ||
           address - (word)shadow < sizeof *shadow || address - (word)&own_view < sizeof own_view ||
           address - (word)__cordon_tag_frames < sizeof __cordon_tag_frames || __cordon_tags_is_function_table(address);
}
