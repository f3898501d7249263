/* Deputy's annotations, which -fcordon=dependent enforces. Anywhere else they vanish, so a project can copy this file. */
#ifndef CORDON_DEPUTY_H
#define CORDON_DEPUTY_H

#if defined __CORDON_DEPENDENT__ && !defined __CORDON_HOST_CHECK__
#define __DEPUTY(...) __attribute__((__VA_ARGS__))
#define TC(e) __cordon_trusted(e)
#define NTEXPAND(p) __cordon_expand(p)
#define NTDROP(p) __cordon_drop(p)
#define TRUSTEDBLOCK __cordon_trusted_block();
#else
#define __DEPUTY(...)
#define TC(e) (e)
#define NTEXPAND(p) (p)
#define NTDROP(p) (p)
#define TRUSTEDBLOCK
#endif

/* After a pointer's `*`, or as in `char (NT buffer)[8]`. */
#define SAFE __DEPUTY(cordon_safe)
#define COUNT(n) __DEPUTY(cordon_count(n))
#define CT(n) COUNT(n)
#define SIZE(n) COUNT(n)
#define SZ(n) COUNT(n)
#define BOUND(lower, upper) __DEPUTY(cordon_bound(lower, upper))
#define BND(lower, upper) BOUND(lower, upper)
#define SNT __DEPUTY(cordon_sentinel)
#define SEQ __DEPUTY(cordon_sequence)
#define FSEQ __DEPUTY(cordon_forward_sequence)
#define NT __DEPUTY(cordon_terminated)
#define NULLTERM NT
#define NTS NT COUNT(0)
#define NTC(n) NT COUNT((n) - 1)
#define NONNULL __DEPUTY(cordon_non_null)
#define OPT
#define NULLABLE
#define TRUSTED __DEPUTY(cordon_trusted)
#define TV(t) void *
#define TP(type)

/* After a union's member. */
#define WHEN(condition) __DEPUTY(cordon_when(condition))

/* On a function, as in `void *(DALLOC(n) get)(size_t n)`. The last four take positions, from 1. */
#define DALLOC(bytes) __DEPUTY(cordon_allocates(bytes), cordon_allocator)
#define DREALLOC(p, bytes) __DEPUTY(cordon_frees(p), cordon_allocates(bytes), cordon_reallocator)
#define DFREE(p) __DEPUTY(cordon_frees(p))
#define DMEMCPY(to, from, size) __DEPUTY(cordon_memcpy(to, from, size))
#define DMEMSET(to, fill, size) __DEPUTY(cordon_memset(to, fill, size))
#define DMEMCMP(first, second, size) __DEPUTY(cordon_memcmp(first, second, size))
#define DPRINTF(format) __DEPUTY(cordon_printf(format))

#endif
