// A program may use the library's names for functions of its own, and may declare the library's in the old way.
// cordon: -w -std=gnu89 -fno-builtin
// with: _own-functions.c
// stdout: 3 5 7 abc
struct queue { int length; };

char *strcpy(), *malloc(), memcpy();
int printf(const char *, ...);
int send(struct queue *, struct queue *, long, int);
int getline(char *, int);
void warn(const char *, ...);

static long read(int unused, char *to, unsigned long size) { return size; }

int main(int argc, char **argv) {
    struct queue queue = {5};
    char one[1], *copy = malloc(5 - argc);
    if (argc > 9)
        return memcpy();
    warn("%s", 1);
    strcpy(copy, "abc"); // STOP out-of-bounds
    printf("%ld %d %d %s\n", read(0, one, 3), send(&queue, &queue, 99, 0), getline(one, 7), copy);
    return 0;
}
