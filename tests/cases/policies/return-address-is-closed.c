// No compartment may read a return address.
// cordon: -fcordon=declared,compartments -fcordon-config=_sandbox.toml
// stdout: 0
#include <stdio.h>

__attribute__((noinline)) int parse_frame(int look) {
    void *volatile *frame = __builtin_frame_address(0);
    return look && frame[1]; // STOP compartment
}
int main(int argc, char **argv) { printf("%d\n", parse_frame(argc > 1)); }
