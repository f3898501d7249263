# The undefined-behaviour sanitizer speaks only of the user's code, and those that need the heap are refused.
write_program
for level in -O0 -O2; do
    cordon-cc $level -fsanitize=undefined main.c lib.c -o program
    quiet ./program
    is_guarded ./program
done

cat > overflow.c <<'END'
#include <limits.h>
int main(int argc, char **argv) {
    int sum = INT_MAX;
    sum += argc;
    return sum == !argv[0][0];
}
END
cordon-cc -fsanitize=undefined overflow.c -o overflow
./overflow 2> err
has '^overflow.c:4:.*signed integer overflow' err
same "$(grep -c 'runtime error' err)" 1

for sanitizer in address thread undefined,leak; do
    fails cordon-cc -fsanitize=$sanitizer -c lib.c
    has 'own the heap' err
done
if [[ $HOST == *clang* ]]; then
    fails cordon-cc -fsanitize=scudo -c lib.c
    has 'own the heap' err
    fails cordon-cc -fsanitize=safe-stack -c lib.c
    has 'second stack' err
    fails cordon-cc -fprofile-instr-generate -fcoverage-mapping -c lib.c
    has 'use --coverage' err
    quiet cordon-cc -O1 -flto -fvisibility=hidden -fsanitize=cfi main.c lib.c -o program
    is_guarded ./program
fi
quiet cordon-cc -fsanitize=address -fno-sanitize=all -c main.c lib.c
fails cordon-cc -fsanitize=address main.o lib.o
quiet cordon-cc -fcordon=declared -fsanitize=address -c lib.c
