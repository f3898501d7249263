/* Raw system calls and locks. They leave errno alone and use only general registers. */
#ifndef CORDON_SYSTEM_H
#define CORDON_SYSTEM_H

#include <errno.h>
#include <linux/futex.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>

#include "internal.h"

#define load_relaxed(place) __atomic_load_n(place, __ATOMIC_RELAXED)
#define load_acquire(place) __atomic_load_n(place, __ATOMIC_ACQUIRE)
#define store_relaxed(place, value) __atomic_store_n(place, value, __ATOMIC_RELAXED)
#define store_release(place, value) __atomic_store_n(place, value, __ATOMIC_RELEASE)
#define compare_and_swap(place, old, value) __sync_bool_compare_and_swap(place, old, value)
/* Orders this thread's accesses as its own signal handlers see them. */
#define signal_fence() __atomic_signal_fence(__ATOMIC_SEQ_CST)

static inline word round_down(word value, word unit) { return value & -unit; }
static inline word round_up(word value, word unit) { return (value + unit - 1) & -unit; }
static inline word hash_bits(word value, unsigned bits) { return value * 0x9e3779b97f4a7c15ul >> (64 - bits); }

#if defined __x86_64__
static inline long system_call6(long number, word a, word b, word c, word d, word e, word f) {
    register word r10 __asm__("r10") = d, r8 __asm__("r8") = e, r9 __asm__("r9") = f;
    __asm__ volatile("syscall"
                     : "+a"(number)
                     : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9)
                     : "rcx", "r11", "memory");
    return number;
}

static inline word thread_pointer(void) {
    word pointer;
    __asm__ volatile("mov %%fs:0, %0" : "=r"(pointer));
    return pointer;
}

static inline word thread_word(word offset) {
    word value;
    __asm__ volatile("mov %%fs:(%1), %0" : "=r"(value) : "r"(offset));
    return value;
}
#elif defined __aarch64__
static inline long system_call6(long number, word a, word b, word c, word d, word e, word f) {
    register word x0 __asm__("x0") = a, x1 __asm__("x1") = b, x2 __asm__("x2") = c, x3 __asm__("x3") = d;
    register word x4 __asm__("x4") = e, x5 __asm__("x5") = f, x8 __asm__("x8") = (word)number;
    __asm__ volatile("svc 0" : "+r"(x0) : "r"(x1), "r"(x2), "r"(x3), "r"(x4), "r"(x5), "r"(x8) : "memory");
    return (long)x0;
}

static inline word thread_pointer(void) {
    word pointer;
    __asm__ volatile("mrs %0, tpidr_el0" : "=r"(pointer));
    return pointer;
}

static inline word thread_word(word offset) { return *(const volatile word *)(thread_pointer() + offset); }
#else
#error "Cordon's memory guard needs x86-64 or aarch64"
#endif

static inline long system_call(long number, word a, word b, word c, word d) {
    return system_call6(number, a, b, c, d, 0, 0);
}

static inline int process_id(void) { return (int)system_call(SYS_getpid, 0, 0, 0, 0); }
static inline int thread_id(void) { return (int)system_call(SYS_gettid, 0, 0, 0, 0); }
static inline void yield(void) { system_call(SYS_sched_yield, 0, 0, 0, 0); }

#define HUGE_PAGE (2ul << 20)

/* Zeroed memory, or 0. */
static inline word map_memory(word address, word size, word flags) {
    long result =
        system_call6(SYS_mmap, address, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | flags, -1ul, 0);
    return (word)result > -4096ul ? 0 : (word)result;
}

static inline void unmap_memory(word address, word size) { system_call(SYS_munmap, address, size, 0, 0); }
static inline bool advise(word address, word size, word advice) {
    return !system_call(SYS_madvise, address, size, advice, 0);
}

/* The kernel copies the set before it refuses the unknown operation, but takes a null one for none. */
static inline bool is_readable(word address) {
    return address >= 8 && system_call(SYS_rt_sigprocmask, 99, round_down(address, 8), 0, 8) != -EFAULT;
}

static inline void futex_wait(int *place, int value, const struct timespec *timeout) {
    system_call(SYS_futex, (word)place, FUTEX_WAIT_PRIVATE, (word)value, (word)timeout);
}

static inline void futex_wake(int *place, int count) {
    system_call(SYS_futex, (word)place, FUTEX_WAKE_PRIVATE, (word)count, 0);
}

/* The signal that glibc keeps for `setuid`. No program can block, catch or wait for it through glibc. */
#define STOP_SIGNAL 33

/* Blocks all signals but glibc's own two, and gives the old mask. */
static inline word block_signals(void) {
    word all = ~(3ul << (STOP_SIGNAL - 2)), old = 0;
    system_call(SYS_rt_sigprocmask, SIG_BLOCK, (word)&all, (word)&old, 8);
    return old;
}

static inline void restore_signals(word mask) { system_call(SYS_rt_sigprocmask, SIG_SETMASK, (word)&mask, 0, 8); }

enum { UNLOCKED, LOCKED, CONTENDED };

static inline bool try_lock(int *lock) { return compare_and_swap(lock, UNLOCKED, LOCKED); }

static inline void lock(int *lock) {
    if (try_lock(lock))
        return;
    while (__atomic_exchange_n(lock, CONTENDED, __ATOMIC_ACQUIRE) != UNLOCKED)
        futex_wait(lock, CONTENDED, NULL);
}

static inline void unlock(int *lock) {
    if (__atomic_exchange_n(lock, UNLOCKED, __ATOMIC_RELEASE) == CONTENDED)
        futex_wake(lock, 1);
}

/* Memory that grows in place and never moves or shrinks, so that readers need no lock. */
struct region {
    word base, size, limit;
};

static inline bool grow_region(struct region *region, word size) {
    if (size <= region->size)
        return true;
    size = round_up(size, 1 << 16);
    if (size > region->limit)
        return false;
    word end = region->base + region->size, mapped = map_memory(end, size - region->size, MAP_FIXED_NOREPLACE);
    if (mapped == end)
        store_release(&region->size, size);
    else if (mapped) /* Old kernels take the address as a hint. */
        unmap_memory(mapped, size - region->size);
    return mapped == end;
}

#endif
