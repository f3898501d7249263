# The flags for when a stop is in the way.
cat > faults.c <<'END'
#include <stdio.h>
#include <stdlib.h>
struct pair { char first[2], second[2]; } pair;
int main(int argc, char **argv) {
    volatile char *block = malloc(3);
    for (int i = 0; i < 5; i++) pair.first[1 + argc] = **argv;
    if (argc > 1) block[3];
    puts("went on");
}
END
cordon-cc faults.c -o plain
stops faults.c:6 out-of-bounds ./plain

cordon-cc -fcordon-recover faults.c -o recovering
same "$(./recovering bad 2> err)" "went on"
same "$(grep -o '^faults.c:[0-9]*:[0-9]*: cordon: ' err | cut -d: -f2 | xargs)" "6 7"

cordon-cc -fno-cordon-member-bounds faults.c -o loose
quiet ./loose
stops faults.c:7 out-of-bounds ./loose bad

echo 'int table[8]; int pick(unsigned i) { return i < 8 ? table[i] : 0; }' > pick.c
cordon audit pick.c -- -O2 | has '1 proved, 0 checked'
cordon audit pick.c -- -O2 -fno-cordon-optimize | has '0 proved, 1 checked'

cordon-cc -fcordon-time -fcordon-dump=front -c pick.c 2> err
has 'time: front' err
has '^// after front' err
fails cordon-cc -fcordon-dump=frnot -c pick.c
has "did you mean 'front'" err
