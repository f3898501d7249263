# Under pools the link makes each file's code with that file's own flags, in parts that run side by side.
# needs: make
mkdir sub && cd sub
echo 'int is_signed(char c); int wraps(int n) { return n + 1 < n; } int sign(void) { return is_signed(200); }' > wrap.c
echo 'int is_signed(char c) { return c < 0; } int is_negative(const char *c) { return *c < 0; }' > plain.c
cordon-cc -fcordon=pools -O2 -fwrapv -fsigned-char -c wrap.c
cordon-cc -fcordon=pools -O0 -g -funsigned-char -c plain.c
cd ..
cat > main.c <<'END'
#include <stdio.h>
int wraps(int), is_negative(const char *);
int main(int argc, char **argv) { printf("%d %d\n", wraps(2147483646 + argc), is_negative("\xc8")); }
END
quiet cordon-cc -fcordon=pools -O2 main.c sub/wrap.o sub/plain.o -o program
same "$(./program)" '1 0'
readelf --debug-dump=info program > debug
has "DW_AT_comp_dir.*$PWD/sub$" debug
lacks 'DW_AT_name.*: wraps$' debug

# One file that is too large for one part. Its statics, literals and constructors are shared among them.
{
    echo 'int printf(const char *, ...); static unsigned total; static inline void add(unsigned n) { total += n; }'
    echo '__attribute__((constructor)) static void first(void) { total = 1; }'
    for number in $(seq 40); do
        echo "void step$number(void) { static unsigned calls; unsigned n = ++calls; add(*\"x\");"
        for line in $(seq 400); do echo 'n = n + 1;'; done
        echo 'add(n); }'
    done
    echo '__attribute__((constructor)) static void second(void) { total *= 2; }'
    echo "void (*volatile steps[])(void) = { $(seq -s, -f 'step%g' 40) };"
    echo 'int main(void) { for (int i = 0; i < 40; i++) steps[i](); printf("%u\n", total); }'
} > large.c
cordon-cc -fcordon=pools -O1 -c large.c

printf 'large: large.o\n\t+cordon-cc -fcordon-time large.o -o $@\n' > Makefile
make -s -j3 2> err
[ "$(grep -c 'host compile' err)" -ge 2 ]
lacks 'make|warning' err
same "$(./large)" $((2 + 40 * (120 + 401)))
mv large parallel && make -s -j1 2> err
cmp large parallel
