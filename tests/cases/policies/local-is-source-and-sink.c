// cordon: -fcordon=flow -fcordon-config=_locals.toml
// stdout: 1
#include <stdio.h>

struct pair { int first, second; };

static struct pair mixed(struct pair pair, int number) { return (struct pair){number, pair.second}; }
int main(int argc, char **argv) {
    struct pair login = {3, 4};
    int pin = 1234, copy = argc > 1 ? mixed(login, pin).second : 1;
    struct pair shown = mixed((struct pair){0}, copy); // STOP flow
    printf("%d\n", shown.first);
}
