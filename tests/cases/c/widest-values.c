// Constants at the ends of 128 bits mean what they do at run time.
// cordon: -fcordon=declared
// cordon: -fcordon=memory
#include "_expect.h"

static int is_large(unsigned __int128 value)
{
    switch (value) {
    case 5 ... (unsigned __int128)-2: return 1;
    default: return 0;
    }
}

int main(void)
{
    EXPECT(!is_large(4) && is_large(5) && is_large(-2) && !is_large(-1));
    char *volatile last = (char *)-1;
    static const __int128 widened = (__int128)(char *)-1;
    EXPECT((__int128)last == (__int128)(char *)-1 && (__int128)last == widened);
}
