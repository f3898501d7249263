// Foreign code can be called anywhere that is executable, but a known function only at its start.
// stdout: 42 5
#include <dlfcn.h>
#include <stdio.h>

static long twice(int value) { return 2L * value; }

int main(int argc, char **argv) {
    int (*volatile narrow)(long, double) = (int (*)(long, double))((char *)twice + 4 * (argc > 1));
    int (*foreign)(int) = (int (*)(int))dlsym(dlopen(NULL, RTLD_NOW), "abs");
    int result = narrow(21, 0.5); // STOP bad-call
    printf("%d %d\n", result, foreign(-5));
}
