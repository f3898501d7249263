/* The annotations of clang's -fbounds-safety, which -fcordon=dependent enforces. Under another compiler they vanish, so a
 * project can copy this file. Under Cordon without `dependent`, a member's `__counted_by(field)` still counts; under
 * `memory`, so do the counts, sizes and ends of parameters and results. */
#ifndef CORDON_PTRCHECK_H
#define CORDON_PTRCHECK_H

#ifdef __CORDON_DEPENDENT__
#define __has_ptrcheck 1
#else
#define __has_ptrcheck 0
#endif

#if !defined __CORDON__ || defined __CORDON_HOST_CHECK__
#define __ptrcheck_bounds(attribute)
#define __counted_by(n)
#elif defined __CORDON_DEPENDENT__ || defined __CORDON_MEMORY__ || defined __CORDON_POOLS__
#define __ptrcheck_bounds(attribute) __attribute__((attribute))
#define __counted_by(n) __attribute__((cordon_counted_by(n)))
#else
#define __ptrcheck_bounds(attribute)
#define __counted_by(n) __attribute__((cordon_member_counted_by(n)))
#endif
#define __counted_by_or_null(n) __ptrcheck_bounds(cordon_counted_by_or_null(n))
#define __sized_by(n) __ptrcheck_bounds(cordon_sized_by(n))
#define __sized_by_or_null(n) __ptrcheck_bounds(cordon_sized_by_or_null(n))
#define __ended_by(end) __ptrcheck_bounds(cordon_ended_by(end))

#if defined __CORDON_DEPENDENT__ && !defined __CORDON_HOST_CHECK__
_Static_assert(__cordon_ptrcheck(), "");
#define __ptrcheck_abi_assume_single() _Static_assert(__cordon_assume_single(), "");
#define __ptrcheck_abi_assume_unsafe_indexable() _Static_assert(__cordon_assume_unsafe(), "");

#define __single __attribute__((cordon_single))
#define __indexable __attribute__((cordon_indexable))
#define __bidi_indexable __attribute__((cordon_bidi_indexable))
#define __unsafe_indexable __attribute__((cordon_unsafe_indexable))
#define __terminated_by(value) __attribute__((cordon_terminated_by(value)))

#define __unsafe_forge_single(T, p) ((T __single)__cordon_trusted(p))
#define __unsafe_forge_bidi_indexable(T, p, bytes) ((T)__cordon_forge(p, bytes))
#define __unsafe_forge_terminated_by(T, p, value) ((T __terminated_by(value))__cordon_trusted(p))
#define __unsafe_terminated_by_from_indexable(value, ...) __cordon_terminate(value, __VA_ARGS__)
#define __terminated_by_to_indexable(p) __cordon_drop(__cordon_expand(p))
#define __unsafe_terminated_by_to_indexable(p) __cordon_drop_after_terminator(__cordon_expand(p))
#else
#define __ptrcheck_abi_assume_single()
#define __ptrcheck_abi_assume_unsafe_indexable()

#define __single
#define __indexable
#define __bidi_indexable
#define __unsafe_indexable
#define __terminated_by(value)

#define __ptrcheck_first(p, ...) (p)
#define __unsafe_forge_single(T, p) ((T)(p))
#define __unsafe_forge_bidi_indexable(T, p, bytes) ((T)(p))
#define __unsafe_forge_terminated_by(T, p, value) ((T)(p))
#define __unsafe_terminated_by_from_indexable(value, ...) __ptrcheck_first(__VA_ARGS__, 0)
#define __terminated_by_to_indexable(p) (p)
#define __unsafe_terminated_by_to_indexable(p) (p)
#endif

#define __null_terminated __terminated_by(0)
#define __unsafe_forge_null_terminated(T, p) __unsafe_forge_terminated_by(T, p, 0)
#define __unsafe_null_terminated_from_indexable(...) __unsafe_terminated_by_from_indexable(0, __VA_ARGS__)
#define __null_terminated_to_indexable(p) __terminated_by_to_indexable(p)
#define __unsafe_null_terminated_to_indexable(p) __unsafe_terminated_by_to_indexable(p)

#endif
