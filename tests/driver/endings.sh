# Failures leave no output and no temporary files, and the host's ending passes through.
export CORDON_FLAGS=-fcordon=declared
write_program
echo 'int broken(' > broken.c
echo 'int main(void) { __asm__("no_such_instruction"); }' > late.c
before=$(ls -A)

fails cordon-cc broken.c main.c lib.c -o program
fails cordon-cc -c late.c
fails cordon-cc main.c -o program
fails cordon-cc -c missing.c
fails cordon-cc lib.c -c -o lib.c
has 'same as output' err
rm err
same "$(ls -A)" "$before"

fails cordon-cc -c broken.c lib.c
[ -f lib.o ]

# A host that misbehaves in its last step, after it has written half an object.
cat > host <<END
#!/bin/bash
case "\$*" in *cpp-output*) echo half > "\${@: -1}"; eval "\$ENDING";; esac
exec $HOST "\$@"
END
chmod +x host
ending() {
    local status=0
    ENDING=$1 cordon-cc -fcordon-host=./host -c main.c || status=$?
    echo $status
}
before=$(ls -A)
same "$(ending 'exit 7')" 7
same "$(ending 'kill -SEGV $$')" 139
same "$(ending 'kill -TERM $PPID; while kill -0 $PPID 2> /dev/null; do sleep 0.05; done; exit')" 143
same "$(ls -A)" "$before"
same "$(ls -A "$TMPDIR")" ""
same "$(ending 'kill -KILL $PPID; exit')" 137
[ ! -e main.o ]

# The same in a link for which the host also assembles a file.
echo '.section .note.GNU-stack' > empty.s
sed -i 's/\*cpp-output\*/*empty.s*/' host
(ENDING='kill -KILL $PPID; exit' cordon-cc -fcordon-host=./host main.c lib.o empty.s -o program; exit) 2> err || true
[ ! -e program ]
cat .cordon-*/program | has half
