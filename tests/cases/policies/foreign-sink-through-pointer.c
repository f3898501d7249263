// A foreign function keeps its name when it is called through a pointer.
// cordon: -fcordon=declared,flow -fcordon-config=_publish.toml
// cordon: -fcordon=flow -fcordon-config=_publish.toml
// with-cc: _publish.c
// stdout: 1
#include <stdio.h>

int key(void) { return 2; }
int publish(int n);
int main(int argc, char **argv) {
    int (*volatile send)(int) = publish;
    printf("%d\n", send(argc > 1 ? key() : 1)); // STOP flow
}
