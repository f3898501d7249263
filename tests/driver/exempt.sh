# Each spelling of an exemption lifts the checks of one function, which `cordon audit` lists. So does a file's guard.
cat > scan.c <<'END'
#include <cordon.h>
#include <stdlib.h>
CORDON_EXEMPT static int first(volatile char *p) { return p[3]; }
__attribute__((no_sanitize_address)) static int second(volatile char *p) { return p[3]; }
__attribute__((no_sanitize("undefined", "address"))) static int third(volatile char *p) { return p[3]; }
__attribute__((no_sanitize("undefined"))) static int guarded(volatile char *p) { return p[3]; }
int vendored(volatile char *p);
int main(int argc, char **argv) {
    char *p = calloc(3, 1);
    first(p), second(p), third(p), vendored(p);
    return argc > 1 ? guarded(p) : 0;
}
END
echo 'int vendored(volatile char *p) { return p[3]; }' > vendored.c
printf '[[file]]\nfiles = "vendored.c"\nguards = "none"\n' > cordon.toml
for level in -O0 -O2; do
    quiet cordon-cc $level scan.c vendored.c -o scan
    quiet ./scan
    stops scan.c:6 out-of-bounds ./scan bad
    cordon audit scan.c vendored.c -- $level > report
    same "$(grep 'trusted: an exempt function' report | cut -d: -f2 | uniq | xargs)" "3 4 5"
    has '^vendored.c:1:1: trusted: the whole file' report
done
