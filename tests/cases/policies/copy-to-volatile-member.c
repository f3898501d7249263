// cordon: -fcordon=flow -fcordon-config=_locals.toml
struct device { int plain; volatile int port; };
static struct device device;

int main(int argc, char **argv) {
    int pin = 1234;
    union { int words[2]; struct device whole; } wanted = {{pin, argc > 1 ? pin : 0}};
    device = wanted.whole; // STOP flow
}
