# Warnings are the host's, about the original source, once each.
export CORDON_FLAGS=-fcordon=declared
cat > sloppy.c <<'END'
#warning from the preprocessor
static int unused(void) { return 1; }
int sign(int x) { int spare; if (x) return 1; }
END
cordon-cc -Wall -c sloppy.c 2> ours
$HOST -Wall -c sloppy.c 2> theirs
has return-type ours
same "$(cat ours)" "$(cat theirs)"
quiet cordon-cc -w -c sloppy.c
fails cordon-cc -Werror=return-type -c sloppy.c
[ ! -e sloppy.o ]

# These would draw warnings once preprocessed.
cat > tidy.c <<'END'
#define SAME(a, b) ((a) == (b))
int step(int x) {
    switch (x) {
    case 0: x++; /* fall through */
    default: return SAME(x, x + 1);
    }
}
END
quiet cordon-cc -O2 -Wall -Wextra -Werror -std=c89 -pedantic-errors -c tidy.c

printf 'int a = b;\nint c = d;\n' > wrong.c
for flags in -Wall -w; do
    fails cordon-cc $flags -c wrong.c
    same "$(grep -cE '^wrong.c:[12]:9: error: ' err)" 2
    has 'int c = d;' err
done
