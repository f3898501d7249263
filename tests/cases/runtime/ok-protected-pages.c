// The sweep steps round pages that the program has made unreadable.
// stdout: swept
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>
#include "_churn.h"

static char global[1 << 16] __attribute__((aligned(1 << 16)));

int main(void) {
    size_t page = getpagesize();
    char *areas[] = {global, aligned_alloc(page, page), aligned_alloc(page, 1 << 21),
                     mmap(NULL, 1 << 20, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)};
    for (int index = 0; index < 4; index++) {
        areas[index][0] = 1;
        if (mprotect(areas[index], page, PROT_NONE) != 0)
            return 1;
    }
    churn(0);
    puts("swept");
}
