// Functions that touch a range whose size is known before the call.
// cordon: -w
// cordon: -w -D_FORTIFY_SOURCE=3
#include "_trials.h"

#include <arpa/inet.h>
#include <poll.h>
#include <pthread.h>
#include <sys/stat.h>
#include <time.h>

struct record {
    char name[4];
    int after;
    char last[2];
};

static int by_value(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }

static void bytes(void) {
    TRIAL { char to[8]; STOPS(memset(to, 1, 8 + over)); assert(to[7] == 1); }
    TRIAL { char *to = malloc(8); STOPS(bzero(to + 1, 7 + over)); }
    TRIAL { char *to = malloc(8); STOPS(explicit_bzero(to - over, 8)); }
    TRIAL { char *text = block("abcd"); STOPS(memmove(text + 1, text, 3 + over)); assert(text[3] == 'c'); }
    TRIAL { char to[8]; STOPS(bcopy(block("abcd"), to, 4 + over)); }
    TRIAL { char to[4], *end = mempcpy(to, "abcd", 3 + over); STOPS(*end = 0); }
    TRIAL { char to[8]; STOPS(__builtin_memcpy(to, "abc", 4 + over)); }
    TRIAL { assert(STOPS(memcmp(block("abcd"), "abcde", 4 + over)) == 0); }
    TRIAL { assert(STOPS(memrchr(block("abcd"), 'd', 4 + over))); }
    TRIAL { assert(STOPS(memmem(block("abcd"), 4 + over, "cd", 2))); }
    TRIAL { char to[4]; STOPS(memset(to, 0, over ? -1 : 0)); }
    TRIAL { char *volatile none = NULL; STOPS_AS("null", memcpy(none, "a", over)); }
    TRIAL { char *to = stale(malloc(8)); STOPS_AS("use-after-free", memset(to, 0, 8)); }
}

static void members(void) {
    TRIAL { struct record r; STOPS(memset(r.name, 0, 4 + over)); }
    TRIAL { struct record *r = malloc(sizeof *r); STOPS(memcpy(&r->name[1], "abcd", 3 + over)); }
    TRIAL { struct record r = {"abc"}; r.name[3] = over; assert(STOPS(strlen(r.name)) == 3); }
    TRIAL { struct record r; STOPS(sprintf(r.name, "%d", 999 + over)); }
    TRIAL { struct record r; STOPS(strcpy(r.name, strdup(over ? "abcd" : "abc"))); }
    TRIAL { struct record r; STOPS(sscanf(over ? "abcd" : "abc", "%s", r.name)); }
    TRIAL { struct record r; assert(STOPS(read(descriptor_of("abcdef"), r.name, 4 + over)) == 4); }
    TRIAL { struct record *r = malloc(sizeof *r + 2); STOPS(memset(r->last, 0, 6 + over)); }
}

static void others(void) {
    TRIAL { assert(STOPS(fwrite(block("abcd"), 2, 2 + over, tmpfile())) == 2); }
    TRIAL { STOPS(fwrite(block("abcd"), over ? 1ul << 32 : 1, over ? 1ul << 32 : 1, tmpfile())); }
    TRIAL { assert(STOPS(write(descriptor_of(""), block("abcd"), 4 + over)) == 4); }
    TRIAL { assert(STOPS(stat("/", malloc(sizeof(struct stat) - over))) == 0); }
    TRIAL { assert(STOPS(pipe(malloc(8 - over))) == 0); }
    TRIAL { time_t zero = 0; assert(STOPS(gmtime_r(&zero, malloc(sizeof(struct tm) - over)))->tm_year == 70); }
    TRIAL { struct pollfd one = {-1}; assert(STOPS(poll(&one, 1 + over, 0)) == 0); }
    TRIAL { STOPS(select(64 + over, calloc(1, 8), NULL, NULL, &(struct timeval){0})); }
    TRIAL { struct in_addr to; STOPS(inet_pton(over ? AF_INET6 : AF_INET, "1.2.3.4", &to)); }
    TRIAL { int all[] = {3, 1, 2}; STOPS(qsort(all, 3 + over, sizeof *all, by_value)); assert(all[0] == 1); }
    TRIAL { int all[] = {1, 2, 3}; assert(STOPS(bsearch(&all[2], all, 3 + over, 4, by_value)) == all + 2); }
    TRIAL { STOPS_AS("use-after-free", pthread_mutex_lock(stale(calloc(1, sizeof(pthread_mutex_t))))); }
    TRIAL { int sum[1]; assert(!STOPS(__builtin_add_overflow(1, 2, sum + over))); }
    TRIAL { long *count = calloc(1, 8 - over); STOPS(__atomic_fetch_add(count, 1, __ATOMIC_RELAXED)); }
    TRIAL { int *lock = stale(calloc(1, 4)); STOPS_AS("use-after-free", __sync_lock_test_and_set(lock, 1)); }
}

int main(void) {
    bytes();
    members();
    others();
    __builtin_prefetch(block("a") + 4096);
    return failures;
}
