/* A classic slip: the block has no room for the string's terminator. gcc's build prints a greeting and exits with 0. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static char *duplicate(const char *text) {
    size_t length = strlen(text);
    char *copy = malloc(length);
    for (size_t i = 0; i <= length; i++)
        copy[i] = text[i];
    return copy;
}

int main(void) {
    char *name = duplicate("world");
    printf("Hello, %s!\n", name);
    free(name);
    return 0;
}
