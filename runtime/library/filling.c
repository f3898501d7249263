/* Calls whose limit exceeds their buffer, where only the call can tell how much it writes.
 *
 * Lowering the limit would change what the call does, and hide the fault. So the call writes to a scratch area, and
 * what it wrote is checked and moved afterwards. The area holds a known pattern, which shows how far the call got even
 * when its result does not. It ends in an unmapped page, far beyond the buffer's size. */
#include <errno.h>
#include <sys/mman.h>

#include "argument.h"

/* How much a call may write beyond the buffer's size and still be reported, rather than hit the last page. */
#define SLACK (64ul << 20)
#define LARGEST_PAGE (64ul << 10)
/* So many bytes of the pattern in a row were not written by the call. */
#define UNTOUCHED_RUN 32
#define SPARES 8

struct scratch {
    word mapped, largest_room, patterned, limit;
    /* Files opened with O_DIRECT ask for this alignment. */
    unsigned char bytes[] __attribute__((aligned(SMALLEST_PAGE)));
};

/* Each is taken by an exchange, so that threads and signal handlers need no lock. */
static struct scratch *spares[SPARES];

/* Never 0, 0xff or ASCII, with which strings and small numbers end. */
static unsigned char pattern(word index) { return 0x80 + (index * 0x9e3779b97f4a7c15 >> 40) % 0x7f; }

static void lay_pattern(struct scratch *scratch, word from, word to) {
    for (word index = from; index < to; index++)
        scratch->bytes[index] = pattern(index);
}

/* Where address space is short, there is less slack. */
static struct scratch *map_scratch(word room) {
    for (word slack = SLACK; slack >= 4 * LARGEST_PAGE; slack /= 4) {
        word usable = (room + slack) & -LARGEST_PAGE, mapped = usable + LARGEST_PAGE;
        int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
        struct scratch *scratch = mmap(NULL, mapped, PROT_READ | PROT_WRITE, flags, -1, 0);
        if (scratch != MAP_FAILED) {
            mprotect((char *)scratch + usable, LARGEST_PAGE, PROT_NONE);
            scratch->mapped = mapped;
            scratch->largest_room = room + slack / 4;
            return scratch;
        }
    }
    return NULL;
}

static struct scratch *take_scratch(word room) {
    for (int index = 0; index < SPARES; index++) {
        struct scratch *spare = __atomic_exchange_n(&spares[index], NULL, __ATOMIC_ACQUIRE);
        if (spare && room <= spare->largest_room)
            return spare;
        if (spare)
            munmap(spare, spare->mapped);
    }
    return map_scratch(room);
}

static void give_back(struct scratch *scratch, word used) {
    if (used <= scratch->patterned) {
        lay_pattern(scratch, 0, used);
        for (int index = 0; index < SPARES; index++) {
            struct scratch *empty = NULL;
            if (__atomic_compare_exchange_n(&spares[index], &empty, scratch, false, __ATOMIC_RELEASE, __ATOMIC_RELAXED))
                return;
        }
    }
    munmap(scratch, scratch->mapped);
}

static word bytes_written(const struct scratch *scratch) {
    word end = 0;
    for (word index = 0; index < scratch->patterned && index < end + UNTOUCHED_RUN; index++)
        if (scratch->bytes[index] != pattern(index))
            end = index + 1;
    return end;
}

void *__cordon_scratch_begin(word room, word limit) {
    int saved = errno;
    struct scratch *scratch = take_scratch(room);
    errno = saved;
    if (!scratch)
        return NULL;
    /* The pattern goes on past the room, so that a report can give the size of a modest overflow. */
    word wanted = room + SMALLEST_PAGE;
    if (scratch->patterned < wanted) {
        lay_pattern(scratch, scratch->patterned, wanted);
        scratch->patterned = wanted;
    }
    scratch->limit = limit;
    return scratch->bytes;
}

static struct scratch *scratch_of(const void *bytes) {
    return (struct scratch *)((const char *)bytes - offsetof(struct scratch, bytes));
}

word __cordon_scratch_used(const void *bytes, long told) {
    const struct scratch *scratch = scratch_of(bytes);
    word used = bytes_written(scratch);
    /* The last bytes of binary data may equal the pattern. `recv` with MSG_TRUNC tells of more than its limit. */
    return told > 0 && smaller(told, scratch->limit) > used ? smaller(told, scratch->limit) : used;
}

void __cordon_scratch_end(const void *at, const void *bytes, word room, word used) {
    int saved = errno;
    if (used && room)
        memcpy((void *)at, bytes, smaller(used, room));
    give_back(scratch_of(bytes), used);
    errno = saved;
}

void *__cordon_fill_begin(const void *at, word handle, word size) {
    word room = size ? room_of((struct argument){at, handle}) : 0;
    if (likely(size <= room || room >= TRUSTED_ROOM))
        return (void *)at;
    void *bytes = __cordon_scratch_begin(room, size);
    if (!bytes)
        __cordon_fail(NULL, FAULT_OUT_OF_BOUNDS, handle, "a limit exceeds its buffer, with no memory to try it in");
    return bytes ?: (void *)at;
}

void __cordon_fill_end(const void *site, const void *at, word handle, const void *bytes, long told) {
    struct argument buffer = {at, handle};
    word room = room_of(buffer), used = __cordon_scratch_used(bytes, told);
    int saved = errno;
    if (used > room)
        fail_argument(site, ACTION_WRITE, buffer, used);
    errno = saved;
    __cordon_scratch_end(at, bytes, room, used);
}
