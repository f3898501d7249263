// A file that is mapped twice in a row is one buffer. One that is mapped alone ends with its last page.
// stdout: wrapped w
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

int main(int argc, char **argv) {
    long page = getpagesize();
    int file = fileno(tmpfile());
    if (ftruncate(file, page) != 0)
        return 1;
    char *volatile ring = mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    mmap(ring + page, page, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, file, 0);
    strcpy(ring + page - 1, "wrapped");
    char *volatile alone = mmap(NULL, 10, PROT_READ, MAP_SHARED, file, 0);
    char last = alone[page - 2 + argc]; // STOP out-of-bounds
    printf("%s %c\n", ring + page - 1, last);
}
