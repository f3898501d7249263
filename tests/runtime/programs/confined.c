/* Confines itself to the system calls in allowed.h and a few of its own, and then keeps the run-time library busy. */
#include <assert.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#define ALLOW(name) BPF_JUMP(BPF_JMP | BPF_JEQ, SYS_##name, 0, 1), BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW),

static struct sock_filter filter[] = {
    BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0),
#include "allowed.h"
    ALLOW(exit_group) BPF_STMT(BPF_RET, SECCOMP_RET_KILL_PROCESS),
};

static atomic_int started;
static char *volatile kept;

static void *spin(void *unused) {
    for (started = 1;;)
        free(kept = malloc(10));
    return unused;
}

int main(int argc, char **argv) {
    pthread_t thread;
    if (argc > 1)
        for (pthread_create(&thread, NULL, spin, NULL); !started;)
            usleep(1000);
    assert(!prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    assert(!syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_TSYNC, &(struct sock_fprog){sizeof filter / sizeof *filter, filter}));
    for (int round = 0; round < 200000; round++) {
        char local[8], *block = realloc(malloc(round % 900), round % 1000 ? 2000 : 1 << 21);
        char *volatile stray = local - 99;
        kept = stray;
        block[1] = stray[99] = argv[0][0];
        free(block);
    }
    _exit(0);
}
