/* Read before a source file when the host would deny something that Cordon enforces: the counted_by attribute, or
 * bounds safety. Each test becomes a macro, which answers those itself and passes the rest to a twin of the test. */
#define __cordon_pick(...) __cordon_second(__VA_ARGS__)
#define __cordon_second(first, second, ...) second

#if !defined __clang__ && defined __has_cpp_attribute
/* gcc answers __has_cpp_attribute exactly as it answers __has_attribute, in C too. */
#undef __has_attribute
#define __has_attribute(name) __cordon_pick(__cordon_knows_##name, __has_cpp_attribute(name), )
#define __cordon_knows_counted_by , 1
#define __cordon_knows___counted_by__ , 1
#endif

#if defined __CORDON_DEPENDENT__ && defined __has_feature && defined __has_extension
#ifdef __clang__
#pragma clang diagnostic push
#pragma clang diagnostic ignored "-Wbuiltin-macro-redefined"
#endif
#undef __has_feature
#define __has_feature(name) __cordon_pick(__cordon_features_##name, __has_extension(name), )
#define __cordon_features_bounds_safety , 1
#ifdef __clang__
#pragma clang diagnostic pop
#endif
#endif
