// pthread_exit ends the locals of the frames that it leaves.
// cordon: -pthread
// stdout: 3
#include <pthread.h>
#include <stdio.h>

static int lasting = 3;

static void *leave(void *with_local) {
    int local = 3;
    pthread_exit(with_local ? &local : &lasting);
}

int main(int argc, char **argv) {
    pthread_t thread;
    void *result;
    pthread_create(&thread, NULL, leave, argv[1]);
    pthread_join(thread, &result);
    printf("%d\n", *(int *)result); // STOP use-after-free
}
