# An object of pools that cannot be linked gives the reason, and never an unguarded program.
write_pools_program
cordon-cc -fcordon=pools -fPIC -c main.c lib.c

for flags in '' '-shared -Wl,--gc-sections'; do
    fails $HOST $flags main.o lib.o -o refused
    has 'built_with_fcordon_pools__link_it_with_cordon_cc' err
done
fails cordon-cc main.o lib.o lib.o -o refused
has "multiple definition of .fill'" err
fails cordon-cc main.o -o refused
has "undefined reference to .fill'" err

# with_byte OFFSET BYTE: lib.o, with that byte in its IR.
with_byte() {
    objcopy --dump-section .cordon.ir=ir lib.o
    printf "$2" | dd of=ir bs=1 seek="$1" conv=notrunc status=none
    objcopy --update-section .cordon.ir=ir lib.o changed.o
    fails cordon-cc main.o changed.o -o refused
}
with_byte 8 '\x63'
has "IR of 'changed.o': its format is version 99" err
with_byte 60 '\xfe\xfe'
has "IR of 'changed.o': it is damaged" err
objcopy -R .cordon.ir lib.o changed.o
fails cordon-cc main.o changed.o -o refused
has "'changed.o' has lost its section" err
[ ! -e refused ]

# Probes fail where the host's would: in the assembler, and for a reference that nothing uses.
echo 'void f(void) { __asm__("no_such_instruction"); }' > probe.c
fails cordon-cc -fcordon=pools -c probe.c
echo 'void missing(void); void f(void) { missing(); } int main(void) {}' > probe.c
fails cordon-cc -fcordon=pools probe.c
echo 'int f(void) { int unused; }' > probe.c
fails cordon-cc -fcordon=pools -Wall -Werror -c probe.c
fails cordon-cc -fcordon=pools --coverage -c lib.c
has "only the link makes code" err
