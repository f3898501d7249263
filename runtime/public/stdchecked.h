/* The keywords of Checked C, in lower case. */
#ifndef __CORDON_STDCHECKED_H
#define __CORDON_STDCHECKED_H

#define ptr _Ptr
#define array_ptr _Array_ptr
#define nt_array_ptr _Nt_array_ptr

#define checked _Checked
#define nt_checked _Nt_checked
#define unchecked _Unchecked
#define bounds_only _Bounds_only
#define bundled _Bundled

#define where _Where
#define return_value _Return_value
#define suspends(e) _Suspends(e)
#define holds(e) _Holds(e)

#define dynamic_check _Dynamic_check
#define dynamic_bounds_cast _Dynamic_bounds_cast
#define assume_bounds_cast _Assume_bounds_cast
#define in_bounds(e) _In_bounds(e)

#define for_any _For_any
#define itype_for_any _Itype_for_any
#define opaque _Opaque
#define reveal _Reveal
#define opaque_cast _Opaque_cast

/* The casts in a form that a source can define away for other compilers. */
#define _Dynamic_bounds_cast_M(T, e, ...) _Dynamic_bounds_cast<T>(e, __VA_ARGS__)
#define _Dynamic_bounds_cast_M_N(T, e) _Dynamic_bounds_cast<T>(e)
#define _Assume_bounds_cast_M(T, e, ...) _Assume_bounds_cast<T>(e, __VA_ARGS__)
#define _Assume_bounds_cast_M_N(T, e) _Assume_bounds_cast<T>(e)

#endif
