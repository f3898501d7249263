// A declared end beside an automatic one is refused, since it would not be enforced.
// cordon: -fcordon=declared,dependent
#include <cordon/deputy.h>

int first(int *COUNT(4) values) {
    int *middle = values + 2;
    int *BND(__auto, __auto) both = values;
    int *BND(__this, __auto) onward = values;
    int *BND(__auto, middle) before = values; // ERROR
    int *BND(middle, __auto) after = middle;  // ERROR
    return *both + *onward + *before + *after;
}
