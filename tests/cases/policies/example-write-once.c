// The example policy counts writes for each byte, the C library's included.
// cordon: -fcordon-policy=../../../examples/policies/write_once.policy -fcordon-config=_write-once.toml
// stdout: 4 5
#include <stdio.h>
#include <string.h>

int limits[2];
int main(int argc, char **argv) {
    limits[0] = 4;
    limits[1] = 5;
    if (argc > 1)
        memset(limits, 0, 1); // STOP policy
    printf("%d %d\n", limits[0], limits[1]);
}
