# A program under `pools` runs with little address space, linked statically, and with a library of its own kind.
cat > main.c <<'END'
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
char *shout(char *text, long at);
int main(int argc, char **argv) {
    // More than one heap holds under the limit.
    static long *blocks[40];
    long sum = 0;
    for (int i = 0; i < 40; i++)
        (blocks[i] = malloc(1 << 20))[i] = i;
    for (int i = 0; i < 40; i++)
        sum += blocks[i][i], free(blocks[i]);
    char *loud = shout(strdup("oak"), argc > 1 ? 1L << 45 : 0);
    printf("%ld %s\n", sum, loud);
    free(loud);
}
END
cat > shout.c <<'END'
#include <stdlib.h>
#include <string.h>
char *shout(char *text, long at) {
    char *copy = strcpy(malloc(strlen(text) + 1), text);
    copy[at] -= 32;
    free(text);
    return copy;
}
END
works() {
    same "$("$@")" "780 Oak"
    stops shout.c:5 out-of-bounds "$@" bad
}

cordon-cc -fcordon=pools -O2 main.c shout.c -o whole
works ./whole
(ulimit -v 200000; works ./whole)

cordon-cc -fcordon=pools -O2 -static main.c shout.c -o alone
works ./alone

cordon-cc -fcordon=pools -O2 -shared -fPIC shout.c -o libshout.so
cordon-cc -fcordon=pools -O2 main.c ./libshout.so -o guarded
works ./guarded
$HOST -O2 main.c ./libshout.so -o plain
works ./plain

cordon-cc -fcordon=pools -fcordon-recover -O2 -x c - -o goes-on <<'END'
static int at(volatile int *numbers, int index) { return numbers[index]; }
int main(int argc, char **argv) { int numbers[2] = {0}; at(numbers, argc + 1); return 0; }
END
./goes-on 2> err
has ':1:[0-9]+: cordon: out-of-bounds' err

# The options are read before the program can change its directory, and a static link has all of the allocator.
cordon-cc -fcordon=pools -static -x c - -o moves <<'END'
#include <malloc.h>
#include <unistd.h>
int main(int argc, char **argv) {
    mallopt(M_ARENA_MAX, 1), malloc_trim(0), malloc_stats();
    return chdir("elsewhere") || *argv[argc];
}
END
mkdir elsewhere
(CORDON_OPTIONS=log=log ./moves; exit) 2> err || true
has ':5:[0-9]+: cordon: null' log
