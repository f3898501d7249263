// Address 0 is no foreign memory, though the kernel does not refuse it as it refuses other unmapped addresses.
// cordon: -fcordon=pools
#include <stdlib.h>

int main(int argc, char **argv) {
    char *value = getenv(argc > 1 ? "NO_SUCH_VARIABLE" : "PATH");
    return *value == 0; // STOP null
}
