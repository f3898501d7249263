// A write of whole words can tear a pointer that a packed struct keeps between two words.
// cordon: -fcordon=pools -DIN_MEMBER=0
// cordon: -fcordon=pools -DIN_MEMBER=1
// stdout: 1
#include <stdio.h>
#include <string.h>

#if IN_MEMBER
static struct { struct __attribute__((packed)) { int number, *pointer; } rows[2]; } table;
#define ROWS table.rows
#else
static struct __attribute__((packed)) { int *pointer, number; } table[2];
#define ROWS table
#endif

int main(int argc, char **argv) {
    int count = 0;
    for (int i = 0; i < 2; i++)
        ROWS[i].pointer = &count;
    if (argc > 1)
        memset(&table, 0, IN_MEMBER ? 8 : 16);
    printf("%d\n", ++*ROWS[!IN_MEMBER].pointer); // STOP
}
