// cordon: -fcordon=declared,dependent
// A pointer that is passed by reference goes with its own count.
#include <ptrcheck.h>
#include <stdlib.h>

void get(int *__counted_by(*n) *out, size_t *n);

void fill(int *__counted_by(n) *out, size_t n) {
    *out = calloc(n, sizeof(int));
}

void shortchange(int *__counted_by(n) *out, size_t n) {
    *out = calloc(1, sizeof(int));
    n = 1; // ERROR
}

void confuse(void) {
    size_t n = 0, other = 0;
    int *__counted_by(n) items = NULL;
    get(&items, &n);
    get(&items, &other); // ERROR
}
