// Allocators, mappings, calls through pointers, and pointers that the library moves.
// cordon: -w
// cordon: -w -D_FORTIFY_SOURCE=3
#include "_trials.h"

#include <fcntl.h>
#include <locale.h>
#include <mntent.h>
#include <stdatomic.h>
#include <sys/mman.h>

struct window { char *base; long first; };

static int by_first_byte(const void *a, const void *b) {
    const struct window *left = a, *right = b;
    return left->base[left->first] - right->base[right->first];
}

static struct window window(const char *bytes, long first) { return (struct window){block(bytes) - first, first}; }

static void allocators(void) {
    TRIAL { char *p = reallocarray(malloc(1), 3, 4); STOPS(p[11 + over] = 0); assert(!reallocarray(p, -1, 2)); }
    TRIAL { char *p = aligned_alloc(64, 10); STOPS(p[9 + over] = 0); assert((long)p % 64 == 0); }
    TRIAL { void *p; assert(!posix_memalign(&p, 256, 10)); STOPS(((char *)p)[9 + over] = 0); }
    TRIAL { char *p = malloc(4); STOPS_AS("invalid-free", p = realloc(p + over, 8)); }
    TRIAL {
        long page = getpagesize();
        char *p = mmap(NULL, 3, PROT_READ, MAP_PRIVATE, descriptor_of("abc"), 0);
        assert(STOPS(p[page - 1 + over]) == 0 && strlen(p) == 3);
    }
    TRIAL {
        struct mntent *entry = stale(calloc(1, sizeof *entry));
        if (over) STOPS_AS("use-after-free", hasmntopt(entry, "a"));
    }
}

static void through_pointers(void) {
    void *(*volatile copy)(void *, const void *, size_t) = memcpy;
    size_t (*volatile length)(const char *) = strlen;
    int (*volatile print)(char *, size_t, const char *, ...) = snprintf;
    static void (*volatile release)(void *) = free;
    assert(copy == memcpy);
    TRIAL { char to[4]; assert(STOPS(copy(to, "abcd", 4 + over)) == to); }
    TRIAL { assert(STOPS(length(string("abc"))) == 3); }
    TRIAL { char to[9]; STOPS_AS("format", print(to, 9, over ? "%s" : "%d", 12)); SAME(to, "12"); }
    TRIAL { int (*volatile scan)(const char *, const char *, ...) = sscanf; STOPS(scan("ab", "%s", malloc(3 - over))); }
    TRIAL { char *p = stale(malloc(1)); STOPS_AS("invalid-free", release(p)); }
}

static void strays(void) {
    TRIAL {
        struct window all[] = {window("c", 500), window("a", 700), window("b", 900)};
        qsort(all, 3, sizeof *all, by_first_byte);
        assert(all[0].base[700] == 'a' && STOPS(all[2].base[500 + over]) == 'c');
    }
    TRIAL {
        struct window all[] = {window("a", 500), window("b", 700), {0}};
        memmove(all + 1, all, 2 * sizeof *all);
        assert(all[1].base[500] == 'a' && STOPS(all[2].base[700 + over]) == 'b');
    }
    TRIAL {
        static _Atomic(char *) shared;
        char *expected = NULL;
        atomic_store(&shared, block("a") - 300);
        assert(atomic_load(&shared)[300] == 'a');
        assert(!atomic_compare_exchange_strong(&shared, &expected, NULL) && expected[300] == 'a');
        assert(atomic_compare_exchange_strong(&shared, &expected, block("b") - 400));
        assert(atomic_exchange(&shared, block("c") - 500)[400] == 'b');
        assert(STOPS(atomic_load(&shared)[500 + over]) == 'c');
    }
    TRIAL {
        static char *shared;
        __atomic_store_n(&shared, block("a") - 300, __ATOMIC_RELEASE);
        assert(__sync_val_compare_and_swap(&shared, shared, block("b") - 400)[300] == 'a');
        assert(STOPS(__atomic_load_n(&shared, __ATOMIC_ACQUIRE)[400 + over]) == 'b');
    }
}

int main(void) {
    allocators();
    through_pointers();
    strays();
    return failures;
}
