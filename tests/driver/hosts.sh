# Choosing the host, and never choosing Cordon itself.
export CORDON_FLAGS=-fcordon=declared
write_program
cordon=$(command -v cordon-cc)

CORDON_CC=no-such-compiler fails cordon-cc -c lib.c
has "cannot find the host compiler 'no-such-compiler'" err
CORDON_CC=no-such-compiler quiet cordon-cc -fcordon-host="$HOST -DEXTRA" -c lib.c
fails cordon-cc -fcordon-host="$cordon" -c lib.c

unset CORDON_CC
mkdir link script
ln -s "$cordon" link/cc
printf '#!/bin/sh\nexec "%s" "$@"\n' "$cordon" > script/cc
chmod +x script/cc
for folder in link script; do
    PATH=$PWD/$folder:$PATH quiet cc main.c lib.c -o program
    same "$(./program)" 42
    same "$(guards_of program)" declared
done
