// Objects of a program's own allocator end one by one or all together, and their place can be used again.
// stdout: 2
#include "_pool.h"

int main(int argc, char **argv) {
    struct pool pool = new_pool();
    for (int round = 0; round < 20000; round++) {
        pool.used = round % 7;
        char *object = take(&pool, 1 + round % 300);
        object[round % 300] = 1;
        cordon_object_end(object);
    }
    char *volatile object = take(&pool, 200);
    object[150] = 2;
    if (argc > 1)
        cordon_arena_reset(pool.base);
    printf("%d\n", object[150]); // STOP use-after-free
    cordon_arena_end(pool.base);
}
