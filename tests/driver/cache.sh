# The run-time library is built once, safely in parallel, and even with no cache to write to.
write_program
cordon-cc -c main.c lib.c

builds=()
for number in 1 2 3 4; do
    CORDON_CACHE="$PWD/a cache" cordon-cc main.o lib.o -o program$number &
    builds+=($!)
done
for build in "${builds[@]}"; do wait "$build"; done
is_guarded ./program4
ls -A 'a cache' | lacks 'lock|^\.'
same "$(ls 'a cache' | grep -c ^runtime-)" 1

CORDON_CACHE=/dev/null/none quiet cordon-cc -c lib.c
ls "$TMPDIR" | has '^cordon-cache-'
chmod 777 "$TMPDIR"/cordon-cache-*
CORDON_CACHE=/dev/null/none fails cordon-cc -c lib.c
has 'not private' err
