// cordon: -fcordon=flow -fcordon-config=_key.toml
// stdout: 1
#include <stdio.h>
#include <stdlib.h>

int key(void) { return 7; }
static int compare(const void *a, const void *b) { return *(int *)a - *(int *)b; }
int main(int argc, char **argv) {
    int primes[] = {2, 3, 5, 7}, wanted = argc > 1 ? key() : 5;
    int is_prime = bsearch(&wanted, primes, 4, sizeof *primes, compare) != NULL;
    printf("%d\n", is_prime); // STOP flow
}
