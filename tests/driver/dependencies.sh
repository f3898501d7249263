# Dependency files have the host's names and contents.
export CORDON_FLAGS=-fcordon=declared
compare() {
    local side
    for side in ours theirs; do
        rm -rf $side && mkdir -p $side/out
        echo '#define ZERO 0' > $side/zero.h
        printf '#include <stddef.h>\n#include "zero.h"\nint main(void) { return ZERO; }\n' > $side/main.c
    done
    (cd ours && cordon-cc "$@" main.c > printed.d)
    (cd theirs && $HOST "$@" main.c > printed.d)
    same "$(rules ours)" "$(rules theirs)"
}
rules() {
    (cd "$1" && find . -name '*.d' | sort | xargs tail -v -n +1 | tr -d '\\' | xargs)
}

compare -c -MD
compare -c -MMD -MP -o 'out/a$b.o'
compare -c -MD -MP -MF out/named.d -MT one -MQ 't$o'
compare -S -MD
compare -MD
compare -MD -o out/program
compare -c -Wp,-MD,out/passed.d -o out/main.o
compare -M
compare -M -MP -o out/rules.d
compare -MM -MG
