# $CORDON_OPTIONS is ignored in a program that runs as another user or group than the one who started it.
write_program
cordon-cc main.c lib.c -o program
export CORDON_OPTIONS=format=json
(./program bad; exit) 2> err || true
has '"kind": ?"out-of-bounds"' err

cp "$(command -v id)" id
if [ "$(id -u)" = 0 ]; then
    chown nobody program id && chmod u+s program id
else
    chgrp "$(id -G | awk '{ print $NF }')" program id && chmod g+s program id
fi
# A user with one group, or a file system mounted nosuid, cannot make such a program.
if [ "$(./id)" != "$(id)" ]; then
    is_guarded ./program
fi
