// Pointers that travel as numbers or bytes, or that lead back to a header, keep their pools.
// cordon: -fcordon=pools
// stdout: 1 2 3 4 5 6 7
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct text { int *owner; char bytes[]; };
struct named { char name[8]; int *value; };

static int *boxed(int value) {
    int *box = malloc(sizeof *box);
    *box = value;
    return box;
}

static int through_header(int n) {
    struct text *text = malloc(sizeof *text + 8);
    text->owner = boxed(1);
    char *bytes = text->bytes;
    bytes[n] = 0;
    char *start = bytes - offsetof(struct text, bytes);
    return *((struct text *)start)->owner;
}

static int take_number(int count, ...) {
    va_list list;
    va_start(list, count);
    uintptr_t number = va_arg(list, uintptr_t);
    va_end(list);
    return *(int *)number;
}

static int take_pointer(int count, ...) {
    va_list list;
    va_start(list, count);
    int *pointer = va_arg(list, int *);
    va_end(list);
    return *pointer;
}

static int bytewise(int n) {
    struct named *from = malloc(sizeof *from), *to = malloc(sizeof *to);
    from->value = boxed(4), from->name[n] = 0;
    for (size_t i = 0; i < sizeof *to; i++)
        ((char *)to)[i] = ((char *)from)[i];
    return *to->value;
}

static int from_first_member(int n) {
    struct named *from = malloc(sizeof *from), *to = malloc(sizeof *to);
    from->value = boxed(5), from->name[n] = to->name[n] = 0;
    void *start = to->name, *source = from->name;
    memcpy(start, source, sizeof *to);
    return *to->value;
}

static int relative(void) {
    intptr_t *distance = malloc(sizeof *distance);
    *distance = (intptr_t)boxed(6) - (intptr_t)distance;
    return *(int *)((intptr_t)distance + *distance);
}

static int in_halves(void) {
    int *box = boxed(7);
    volatile uint32_t low = (uintptr_t)box, high = (uintptr_t)box >> 32;
    return *(int *)((uintptr_t)high << 32 | low);
}

int main(int argc, char **argv) {
    printf("%d %d %d ", through_header(argc), take_number(1, boxed(2)), take_pointer(1, (uintptr_t)boxed(3)));
    printf("%d %d %d %d\n", bytewise(argc), from_first_member(argc), relative(), in_halves());
    return 0;
}
