// cordon: -fcordon=flow -fcordon-config=_locals.toml
static volatile int port;
static int plain;

int main(int argc, char **argv) {
    int pin = 1234;
    __atomic_store_n(&plain, pin, __ATOMIC_SEQ_CST);
    __atomic_store_n(&port, argc > 1 ? pin : 0, __ATOMIC_SEQ_CST); // STOP flow
}
