// Objects of a program's own allocator are bounded, even where they touch. An end pointer still leads back.
// stdout: a b
#include "_pool.h"

int main(int argc, char **argv) {
    struct pool pool = new_pool();
    char *volatile first = take(&pool, 10), *volatile second = take(&pool, 100), *volatile end = first + 10;
    second[99] = 'b';
    first[8 + argc] = 'a'; // STOP out-of-bounds
    printf("%c %c\n", end[-1], second[99]);
    free(pool.base);
}
