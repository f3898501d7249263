/* The arguments of a variadic call, for the checks of formats. */
#ifndef CORDON_VARIADIC_H
#define CORDON_VARIADIC_H

#include <stdarg.h>

#include "argument.h"

#pragma GCC visibility push(hidden)

/* An integer's value is in `pointer.at`. Other classes have none. */
struct passed {
    char class;
    struct argument pointer;
};

struct passed_list {
    struct passed *items;
    word count;
};

static inline bool is_general_class(char class) { return class == 'i' || class == 'z' || class == 'l' || class == 'p'; }

/* An `int` that is not a constant 0 is no pointer, and would leave half of one unset. */
static inline bool is_pointer_class(char class) { return is_general_class(class) && class != 'i'; }

/* As in "an integer". */
const char *__cordon_class_name(char class);

/* The classes of the arguments that are left in a list, or null if it is trusted. */
const char *__cordon_classes_left(const void *list);

/* These fill `items`, which has room for as many as `classes` has characters: from two words for each, or from the
 * arguments themselves. The second stops after an aggregate, beyond which no format is right. */
struct passed_list __cordon_described_arguments(struct passed *items, const char *classes, va_list *words);
struct passed_list __cordon_listed_arguments(struct passed *items, const char *classes, const void *list);

/* Makes a list whose arguments are these pointers. */
void __cordon_list_of_pointers(va_list *list, void **pointers);

/* The address of a `va_list` parameter's state. */
#ifdef __x86_64__
#define LIST_STATE(parameter) ((const void *)(parameter))
#else
#define LIST_STATE(parameter) ((const void *)&(parameter))
#endif

#pragma GCC visibility pop

#endif
