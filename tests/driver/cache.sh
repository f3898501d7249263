# The run-time library is built once, safely in parallel and after a killed build, and even with no cache to write to.
write_program
cordon-cc -c main.c lib.c

cat > host <<END
#!/bin/bash
case "\$DYING \$*" in yes*/sorting.c*) kill -KILL \$PPID; exit;; esac
exec $HOST "\$@"
END
chmod +x host
link() { CORDON_CACHE="$PWD/a cache" cordon-cc -fcordon-host=./host main.o lib.o -o "$1"; }
(DYING=yes link killed; exit) 2> err || true
ls -F 'a cache' | lacks '^runtime-.*/'
abandoned=$(ls -A 'a cache' | grep '^\.')

builds=()
for number in 1 2 3 4; do
    link program$number &
    builds+=($!)
done
for build in "${builds[@]}"; do wait "$build"; done
is_guarded ./program4
ls -A 'a cache' | grep -vxF "$abandoned" | lacks 'lock|^\.'
same "$(ls 'a cache' | grep -c ^runtime-)" 1

CORDON_CACHE=/dev/null/none quiet cordon-cc -c lib.c
ls "$TMPDIR" | has '^cordon-cache-'
chmod 777 "$TMPDIR"/cordon-cache-*
CORDON_CACHE=/dev/null/none fails cordon-cc -c lib.c
has 'not private' err
