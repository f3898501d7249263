# Read before each script. $HOST is the host compiler's command, and $TMPDIR is the script's own.
set -Eeuo pipefail
shopt -s inherit_errexit
trap 'echo "failed at ${BASH_SOURCE[0]##*/}:$LINENO: $BASH_COMMAND" >&2' ERR
export LC_ALL=C
ulimit -c 0

# fails COMMAND...: it must exit with status 1. What it prints on standard error is left in the file err.
fails() {
    local status=0
    "$@" 2> err || status=$?
    [ "$status" = 1 ] || { cat err; echo "status $status, not 1: $*"; return 1; } >&2
}

# quiet COMMAND...: it must succeed, and print nothing on standard error.
quiet() {
    "$@" 2> err && [ ! -s err ] || { cat err; echo "not quiet: $*"; return 1; } >&2
}

# stops PLACE KIND COMMAND...: it must die of SIGABRT after that report.
stops() {
    local status=0
    ("${@:3}"; exit) 2> err || status=$?
    [ "$status" = 134 ] || { cat err; echo "status $status, not SIGABRT: ${*:3}"; return 1; } >&2
    has "$1:[0-9]+: cordon: $2: " err
}

# has PATTERN [FILE], lacks PATTERN [FILE]: the file, or else standard input, has or lacks the extended regexp.
has() {
    local text
    text=$(tr -d '\0' < "${2:-/dev/stdin}")
    grep -aqE -- "$1" <<< "$text" || { head -c 2000 <<< "$text"; echo "missing: $1"; return 1; } >&2
}
lacks() {
    local text
    text=$(tr -d '\0' < "${2:-/dev/stdin}")
    ! grep -aoE -- ".{0,60}($1).{0,60}" <<< "$text" >&2 || { echo "unwanted: $1" >&2; return 1; }
}

same() {
    [ "$1" = "$2" ] || { printf 'got:      %s\nexpected: %s\n' "$1" "$2" >&2; return 1; }
}

guards_of() {
    readelf -p .cordon.guards "$1" 2> /dev/null | sed -n 's/.*\]  1 //p' | sort -u | paste -sd ' '
}

# Writes main.c, which prints 42, and lib.c. Given an argument, the program overflows a block at lib.c:4.
write_program() {
    cat > lib.c <<'END'
#include <stdlib.h>
int fill(int count) {
    int *numbers = calloc(4, sizeof *numbers);
    for (int i = 0; i < count; i++) numbers[i] = 14 * i;
    int last = numbers[count - 1];
    free(numbers);
    return last;
}
END
    cat > main.c <<'END'
#include <stdio.h>
int fill(int count);
int main(int argc, char **argv) {
    (void)argv;
    printf("%d\n", fill(3 + argc));
    return 0;
}
END
}

# is_guarded COMMAND...: it runs the program of write_program, which works and whose overflow is stopped.
is_guarded() {
    same "$("$@")" 42
    stops lib.c:4 out-of-bounds "$@" bad
}

# The same program, whose overflow lands far from any pool.
write_pools_program() {
    write_program
    sed -i 's/numbers\[i\]/numbers[count > 4 ? 1L << 40 : i]/' lib.c
}
