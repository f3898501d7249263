# libFuzzer finds a planted overread of its input, and saves the crash.
# host: clang
cat > target.c <<'END'
#include <stddef.h>
volatile unsigned char sink;
int LLVMFuzzerTestOneInput(const unsigned char *data, size_t size) {
    if (size > 1 && data[0] == 'G' && data[1] == 'O') sink = data[size];
    return 0;
}
END
cordon-cc -O1 -fsanitize=fuzzer target.c -o target
if ./target -seed=1 -runs=2000000 2> log; then false; fi
has '^target.c:4:[0-9]+: cordon: out-of-bounds' log
has '^GO' crash-*
