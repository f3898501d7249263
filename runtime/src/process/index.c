/* Sorts the objects and functions that this module lists. */
#include "../sections.h"
#include "../core.h"

/* Sorts pointers to records by the word at `offset` in each. `qsort` would allocate. */
static void sort_by_word(const void **items, word count, word offset) {
#define KEY(item) (*(const word *)((const char *)(item) + offset))
    word gap = 1;
    while (gap < count / 3)
        gap = 3 * gap + 1;
    for (; gap > 0; gap /= 3) {
        for (word next = gap; next < count; next++) {
            const void *item = items[next];
            word place = next;
            for (; place >= gap && KEY(items[place - gap]) > KEY(item); place -= gap)
                items[place] = items[place - gap];
            items[place] = item;
        }
    }
#undef KEY
}

void __cordon_index_module(struct state *state, struct module *module) {
    word functions = (word)(__stop_cordon_functions - __start_cordon_functions),
         objects = (word)(__stop_cordon_objects - __start_cordon_objects);
    module->objects = __cordon_new_record(state, (objects + functions + 1) * sizeof(void *));
    module->functions = (const struct __cordon_function **)(module->objects + objects);
    module->objects_lower = ~0ul;
    for (const struct __cordon_object *object = __start_cordon_objects; object < __stop_cordon_objects; object++) {
        /* A weak definition may have been left out. */
        if (object->lower < DEAD_LIMIT || object->upper < object->lower)
            continue;
        module->objects[module->object_count++] = object;
        module->objects_lower = smaller(module->objects_lower, object->lower);
        module->objects_upper = larger(module->objects_upper, object->upper);
    }
    for (; module->function_count < functions; module->function_count++)
        module->functions[module->function_count] = &__start_cordon_functions[module->function_count];
    sort_by_word((const void **)module->objects, module->object_count, offsetof(struct __cordon_object, lower));
    /* Each file lists a common variable with the size that it declares, and the linker gives it the largest. */
    for (word index = 1; index < module->object_count; index++) {
        const struct __cordon_object **object = &module->objects[index];
        if (object[-1]->lower == object[0]->lower && object[-1]->upper > object[0]->upper)
            object[0] = object[-1];
    }
    sort_by_word((const void **)module->functions, functions, offsetof(struct __cordon_function, address));
    module->thread_locals = __start_cordon_thread_locals;
    module->thread_local_count = (word)(__stop_cordon_thread_locals - __start_cordon_thread_locals);
}
