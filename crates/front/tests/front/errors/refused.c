// The host accepts all of this, but Cordon cannot translate it.
struct __attribute__((scalar_storage_order("big-endian"))) header { int size; }; // error: the attribute 'scalar_storage_order' is not supported

int outer(int count) {
    int inner(void) { return count; } // error: nested functions are not supported
    struct { char bytes[count]; } sized; // error: a member whose type has a variable length is not supported
    struct { int low : 3; } bits;
    __builtin_add_overflow_p(count, 1, bits.low); // error: testing for overflow of a bit-field is not supported
    __builtin_apply_args(); // error: the builtin '__builtin_apply_args' is not supported
    return inner() + !__builtin_ia32_readeflags_u32(); // error: the type of '__builtin_ia32_readeflags_u32' is not known here
}
