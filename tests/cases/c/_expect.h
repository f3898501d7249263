// Checks for cases that judge themselves. A failure prints, so the run no longer matches the case's marks.
#include <stdio.h>
#include <string.h>

#define EXPECT(condition) ((condition) ? (void)0 : (void)printf("line %d: %s\n", __LINE__, #condition))

static char trail[256];
static int trail_length;

// Leaves a mark on the trail, and passes a value on.
static inline int mark(char name, int value)
{
    trail[trail_length++] = name;
    return value;
}

// Whether these are the marks that were left since the last time of asking.
static inline int trail_was(const char *expected)
{
    trail[trail_length] = 0;
    trail_length = 0;
    return strcmp(trail, expected) == 0;
}
