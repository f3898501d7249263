// Under -fexceptions, a thread that exits runs each cleanup that is still due, once.
// cordon: -fcordon=declared -fexceptions
// cordon: -fcordon=memory -fexceptions
#include <pthread.h>

#include "_expect.h"

static void leave(char *name) { mark(*name, 0); }
static void handler(void *name) { leave(name); }

static void *work(void *unused)
{
    char outer __attribute__((cleanup(leave))) = 'o';
    {
        char finished __attribute__((cleanup(leave))) = 'f';
    }
    char name = 'h';
    pthread_cleanup_push(handler, &name);
    pthread_exit(unused);
    pthread_cleanup_pop(0);
    char never __attribute__((cleanup(leave))) = 'n';
    return unused;
}

int main(void)
{
    pthread_t thread;
    pthread_create(&thread, NULL, work, NULL);
    pthread_join(thread, NULL);
    EXPECT(trail_was("fho"));
    return 0;
}
