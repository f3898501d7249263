// An update of an _Atomic object of any type loses nothing to another thread.
// cordon: -fcordon=declared -latomic
// cordon: -fcordon=memory -latomic
#include <pthread.h>

#include "_expect.h"

enum { ROUNDS = 20000 };

struct pair { int a, b; };

static char room[2 * ROUNDS];
static _Atomic int count;
static _Atomic double sum;
static _Atomic long scaled;
static char *_Atomic cursor = room;

static void *work(void *unused)
{
    for (int i = 0; i < ROUNDS; i++) {
        count++;
        sum += 0.5;
        scaled += 2.0;
        scaled *= 1;
        ++cursor;
    }
    return unused;
}

int main(void)
{
    pthread_t other;
    pthread_create(&other, NULL, work, NULL);
    work(NULL);
    pthread_join(other, NULL);
    EXPECT(count == 2 * ROUNDS && sum == ROUNDS && scaled == 4 * ROUNDS && cursor == room + 2 * ROUNDS);

    _Atomic unsigned char byte = 250;
    EXPECT((byte += 10) == 4 && byte-- == 4 && (byte <<= 7) == 128 && (byte ^= 0x181) == 1);
    _Atomic int *_Atomic indirect = &count;
    EXPECT((*indirect = 5) == 5 && (*indirect)++ == 5 && (*indirect %= 4) == 2);
    _Atomic struct pair shared;
    struct pair seen = shared = (struct pair){ 1, 2 };
    EXPECT(seen.b == 2 && (seen = shared).a == 1);
    return 0;
}
