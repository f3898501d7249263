/* What a program can tell Cordon. Under any other compiler, and where a guard does not need it, all of this does nothing. */
#ifndef CORDON_H
#define CORDON_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Before a function's definition: its accesses are not checked. `cordon audit` lists them as trusted. */
#if defined __CORDON__ && !defined __CORDON_HOST_CHECK__
#define CORDON_EXEMPT __attribute__((cordon_exempt))
#else
#define CORDON_EXEMPT
#endif

struct cordon_failure {
    /* Such as "out-of-bounds". */
    const char *kind;
    const char *message;
    const char *file;
    unsigned line, column;
    /* Not 0 if the program goes on afterwards, as it does with -fcordon-recover. */
    int goes_on;
};

typedef void cordon_failure_hook(const struct cordon_failure *failure);

/* cordon_set_failure_hook(hook): `hook` is called after each report is written, and before the program aborts.
 *
 * For a program's own allocator:
 *   cordon_arena_begin(start, size)    it will carve objects out of this memory
 *   p = cordon_object_begin(p, size)   one is handed out; use the result from here on
 *   cordon_object_end(p)               it is taken back, and may not be touched until it begins again
 *   cordon_arena_reset(start)          all the arena's objects end
 *   cordon_arena_end(start)            it is ordinary memory again; `free` and `munmap` imply this */
#if defined __CORDON_MEMORY__ || defined __CORDON_POOLS__
extern cordon_failure_hook *__cordon_set_failure_hook(cordon_failure_hook *hook);
#define cordon_set_failure_hook(hook) ((void)__cordon_set_failure_hook(hook))
#else
#define cordon_set_failure_hook(hook) ((void)(hook))
#endif

#ifdef __CORDON_MEMORY__
extern void __cordon_arena_begin(void *start, unsigned long size);
extern void __cordon_arena_reset(void *start);
extern void __cordon_arena_end(void *start);
extern void *__cordon_object_begin(void *start, unsigned long size);
extern void __cordon_object_end(void *start);
#define cordon_arena_begin(start, size) __cordon_arena_begin(start, size)
#define cordon_arena_reset(start) __cordon_arena_reset(start)
#define cordon_arena_end(start) __cordon_arena_end(start)
#define cordon_object_begin(start, size) __cordon_object_begin(start, size)
#define cordon_object_end(start) __cordon_object_end(start)
#else
#define cordon_arena_begin(start, size) ((void)(start), (void)(size))
#define cordon_arena_reset(start) ((void)(start))
#define cordon_arena_end(start) ((void)(start))
#define cordon_object_begin(start, size) ((void)(size), (void *)(start))
#define cordon_object_end(start) ((void)(start))
#endif

#ifdef __cplusplus
}
#endif

#endif
