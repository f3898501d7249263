# Response files, awkward names, and the environment's flags.
export CORDON_FLAGS="-fcordon=declared '-DFIRST=40 + 1'"
printf 'int main(void) { return FIRST + SECOND - 42; }\n' > 'a "b".c'
printf '%s\r\n' "'a \"b\".c' @inner" > outer
printf '%s\n' '-D SECOND=1 -o with\ space' > inner
quiet cordon-cc @outer
'./with space'

latin=$'caf\xe9'
cp 'a "b".c' "$latin.c"
quiet cordon-cc -DSECOND=1 -c "$latin.c"
[ -f "$latin.o" ]

# More than fits on one command line of the host.
for number in $(seq 9000); do echo "-DUNUSED_MACRO_$number"; done > long
quiet cordon-cc @long @outer

echo @loop > loop
fails cordon-cc @loop
fails cordon-cc "$latin.c" -o
fails cordon-cc -fcordon-recovr "$latin.c"
has "did you mean '-fcordon-recover'" err
fails cordon-cc -fcordon=memory,declared "$latin.c"
has 'both bases' err
