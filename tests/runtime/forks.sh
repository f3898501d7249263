# Fork handlers of guarded code run while the run-time library holds no lock, however many modules have a copy of it.
cat > handlers.c <<'END'
#include <pthread.h>
#include <stdlib.h>
static void *allocate(void *unused) {
    void *volatile large = malloc(1 << 20);
    free(large);
    return unused;
}
static void handle(void) {
    pthread_t other;
    pthread_create(&other, NULL, allocate, NULL);
    pthread_join(other, allocate(NULL));
}
static __attribute__((constructor)) void start(void) { pthread_atfork(handle, handle, NULL); }
END
echo 'int first(int *numbers) { return *numbers; }' > later.c
cat > main.c <<'END'
#include <dlfcn.h>
#include <sys/wait.h>
#include <unistd.h>
static int forks(void) {
    int status;
    if (!fork()) _exit(0);
    return wait(&status) > 0 && !status;
}
int main(void) {
    void *oldest = dlopen("./liboldest.so", RTLD_NOW);
    if (!dlopen("./libhandlers.so", RTLD_NOW) || !dlopen("./liblater.so", RTLD_NOW) || !forks()) return 1;
    return dlclose(oldest) || !forks();
}
END
for name in handlers later; do cordon-cc -fPIC -shared -pthread $name.c -o lib$name.so; done
cp liblater.so liboldest.so
for driver in "$HOST" cordon-cc; do
    $driver main.c -o program -ldl
    timeout -s KILL 60 ./program
done

# A child can use a pool that another thread began to use during the fork.
cordon-cc -fcordon=pools -O1 -pthread "$PROGRAMS/new_pool_in_fork.c" -o pools
for _ in {1..8}; do timeout -s KILL 60 ./pools; done
