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
ar rc empty.a
printf "$(printf './%.0s' {1..1000})empty.a %.0s" {1..1200} > long
quiet cordon-cc @outer @long

echo @loop > loop
fails cordon-cc @loop
fails cordon-cc "$latin.c" -o
fails cordon-cc -fcordon-recovr "$latin.c"
has "did you mean '-fcordon-recover'" err
fails cordon-cc -fcordon=memory,declared "$latin.c"
has 'both bases' err
