# On generated programs: no policy changes the output before it stops a run, and under strict flow the output of two
# runs that are not stopped does not depend on the secret. $SEEDS says how many programs to try.
state=0
roll() { state=$(((state * 1103515245 + 12345) % 2147483648)); rolled=$((state / 65536 % $1)); }
choose() { roll $#; chosen=${*:rolled+1:1}; }
place() { choose a b c a b c g h '*p' 'heap[1]' 'row[1]' 'heap[c & 3]' 'row[b & 3]'; }
value() {
    place; local left=$chosen
    choose + - '^' '&&' '||' '<'; local operator=$chosen
    choose a b c g 1 2 5 '*p' 'key()' 'twice(b)' '(a ? 3 : c)'
    chosen="($left $operator $chosen)"
}
statement() {
    local depth=$1 label target
    roll $((depth < 2 ? 10 : 6))
    case $rolled in
    0 | 1 | 2) place; target=$chosen; value; echo "t = $chosen; $target = t;" ;;
    3) choose '&g' '&h' 'heap + 2' 'row + 3'; echo "p = $chosen;" ;;
    4) value; echo "put(p, $chosen);" ;;
    5) place; echo "show($chosen);" ;;
    6 | 7) value; echo "if ($chosen) {"; statement $((depth + 1)); echo "} else {"; statement $((depth + 1)); echo "}" ;;
    8) value; echo "for (unsigned i = $chosen & 3; i; i--) {"; statement $((depth + 1)); echo "}" ;;
    9) label=skip$state; value; echo "if ($chosen) goto $label;"; statement $((depth + 1)); echo "$label:;" ;;
    esac
}

# One program holds every seed's function, since builds cost more than runs.
count=${SEEDS:-40}
{
    cat <<'END'
#include <stdio.h>
#include <stdlib.h>
static unsigned secret, g = 1, h;
static unsigned key(void) { return secret; }
static unsigned twice(unsigned n) { if (n > 2) return 2 * n; return n; }
static void put(unsigned *to, unsigned n) { *to = n; }
static void show(unsigned n) { printf("%u\n", n); fflush(stdout); }
END
    for seed in $(seq "$count"); do
        state=$seed
        echo "static void run$seed(void) { unsigned a = 0, b = 1, c = 2, t, row[4] = {0}, *heap = calloc(4, 4), *p = &h;"
        for _ in 1 2 3 4 5 6; do statement 0; done
        place; echo "show($chosen); free(heap); }"
    done
    echo 'int main(int argc, char **argv) { secret = atoi(argv[2]); switch (atoi(argv[1])) {'
    for seed in $(seq "$count"); do echo "case $seed: run$seed(); break;"; done
    echo '} }'
} > generated.c
cat > cordon.toml <<'END'
[[flow]]
from = "key.return"
to = "extern"
implicit = "strict"

[[compartment]]
name = "writer"
functions = "put"
END

$HOST -w generated.c -o plain
cordon-cc -w -O1 -fcordon=declared,flow generated.c -o flow
cordon-cc -w -fcordon=pvi,compartments generated.c -o compartments
cordon-cc -w -O1 -fcordon=pnvi generated.c -o pnvi
export CORDON_OPTIONS=backtrace=0
finished=0 stopped=0
for seed in $(seq "$count"); do
    outputs=()
    for secret in 0 1 6; do
        expected=$(./plain "$seed" $secret)
        same "$(./pnvi "$seed" $secret)" "$expected"
        for program in compartments flow; do
            status=0
            output=$({ ./$program "$seed" $secret; exit; } 2> /dev/null) || status=$?
            if [ $status = 0 ]; then same "$output" "$expected"; else same "$status $output" "134 ${expected:0:${#output}}"; fi
        done
        if [ $status = 0 ]; then outputs+=("$output"); else stopped=$((stopped + 1)); fi
    done
    for output in "${outputs[@]}"; do same "seed $seed: $output" "seed $seed: ${outputs[0]}"; done
    finished=$((finished + ${#outputs[@]}))
done
# Neither property may hold for want of examples.
[ $finished -ge "$count" ] && [ $stopped -ge 3 ]
