/* Read before every source file when the host does not know the counted_by attribute, which Cordon always enforces. */
#if !defined __clang__ && defined __has_cpp_attribute
/* gcc answers __has_cpp_attribute exactly as it answers __has_attribute, in C too. */
#undef __has_attribute
#define __has_attribute(name) __cordon_pick(__cordon_knows_##name, __has_cpp_attribute(name), )
#define __cordon_pick(...) __cordon_second(__VA_ARGS__)
#define __cordon_second(first, second, ...) second
#define __cordon_knows_counted_by , 1
#define __cordon_knows___counted_by__ , 1
#endif
