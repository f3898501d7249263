// A pointer that may lead to foreign code is still tested for null.
// cordon: -fcordon=pools -ldl
#include <dlfcn.h>

int main(int argc, char **argv) {
    int (*absolute)(int) = dlsym(dlopen(0, RTLD_NOW), argc > 1 ? "no_such_function" : "abs");
    return absolute(-1) - 1; // STOP null
}
