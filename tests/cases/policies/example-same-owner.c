// The example policy reads a table of its own.
// cordon: -fcordon=pnvi -fcordon-policy=../../../examples/policies/same_owner.policy -fcordon-config=_same-owner.toml
// stdout: freed
#include <stdio.h>
#include <stdlib.h>

void *node_new(void) { return malloc(24); }
void node_free(void *node) { free(node); }
int main(int argc, char **argv) {
    void *node = node_new();
    if (argc > 1)
        free(node); // STOP policy
    node_free(node);
    puts("freed");
}
