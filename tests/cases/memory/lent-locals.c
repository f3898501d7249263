// A local that is only lent to calls has its pointers copied to registers, which must follow every change.
// cordon: -w
#include "_trials.h"

struct cursor { char *at; union { char *other; long number; }; };
APART static void point_at_short_block(struct cursor *cursor) { cursor->at = calloc(2, 1); }
TRIAL(lent_local_changed_by_callee) {
    struct cursor cursor = {calloc(8, 1)};
    for (int round = 0; round < 2; round++) {
        sink = cursor.at[over ? 4 : 1]; // stops out-of-bounds
        point_at_short_block(&cursor);
    }
}
TRIAL(lent_local_changed_in_other_ways) {
    char *big = calloc(8, 1), *small = calloc(2, 1);
    struct cursor cursor, fresh = {big, {big}};
    point_at_short_block(&cursor);
    for (int round = 0; round < 2; round++) {
        cursor = fresh;
        sink = cursor.at[7] + cursor.other[7];
        memcpy(&cursor.at, &small, sizeof small);
        assert(cursor.at == small);
        cursor.number = (long)small;
        sink = cursor.other[over ? 2 : 1]; // stops out-of-bounds
    }
}
