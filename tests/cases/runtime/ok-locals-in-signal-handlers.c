// A fast timer's handler makes kept locals and stray pointers while the interrupted code does the same.
// stdout: sound
#include <assert.h>
#include <signal.h>
#include <stdio.h>
#include <sys/time.h>

static int *volatile kept[2], *volatile stray[2];
static volatile sig_atomic_t ticks;

static __attribute__((noinline)) void use_local(int side, int value) {
    int local[3] = {value, value, value};
    kept[side] = local;
    stray[side] = kept[side] - 50;
    assert(kept[side][2] == value && stray[side][51] == value);
}

static void on_tick(int number) {
    use_local(1, -number);
    ticks++;
}

int main(void) {
    signal(SIGALRM, on_tick);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 100}, {0, 100}}, NULL);
    for (int round = 0; ticks < 3000; round++)
        use_local(0, round);
    setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL);
    puts("sound");
}
