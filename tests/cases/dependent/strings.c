// cordon: -fcordon=declared,dependent
// cordon: -fcordon=memory,dependent
// stdout: 200000 200000 3 b=2 HELLO 2
// A walk along a string is linear, by subscript or by step, and ends at the terminator.
#include <cordon/deputy.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static size_t by_subscript(const char *NTS text) {
    size_t n = 0;
    while (text[n])
        n++;
    return n;
}

static size_t by_step(const char *NTS text) {
    const char *at = text;
    while (*at++)
        ;
    return (size_t)(at - text) - 1;
}

static void shout(char *COUNT(n) letters, size_t n) {
    for (size_t i = 0; i < n; i++)
        letters[i] &= ~0x20;
}

static char *NTS names[] = {"one", "two", NULL};
static char (NT greeting)[8] = "hello";

int main(int argc, char **argv) {
    char *large = malloc(200001), (NT joined)[4];
    memset(large, 'x', 200000);
    large[200000] = 0;
    strcpy(joined, "b=");
    strcat(joined, argc > 1 ? "22" : "2"); // STOP out-of-bounds
    char *copy = strdup(greeting);
    shout(NTDROP(NTEXPAND(copy)), 5);
    int (NT numbers)[3] = {1, 1}, total = 0;
    for (int *NTS at = numbers; *at; at++)
        total += *at;
    printf("%zu %zu %zu %s %s %d\n", by_subscript(large), by_step(large), strlen(names[1]), joined, copy, total);
    return argv[argc] != NULL;
}
