// A search or a parser of numbers is judged by the bytes that it reads, terminator or not.
// cordon: -fcordon=pnvi
// stdout: 12 2 1 0
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

int main(int argc, char **argv) {
    char *text = memcpy(malloc(3), argc > 1 ? "123" : "12@", 3);
    long number = strtol(text, NULL, 10); // STOP out-of-bounds
    printf("%ld %zu %td %d\n", number, strspn(text, "12"), strchr(text, '2') - text, !strcasecmp(text, "12`x"));
}
