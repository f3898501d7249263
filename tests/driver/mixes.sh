# Objects whose guards cannot share a program are refused with the reason.
write_program
cordon-cc -c main.c lib.c
recorded() {
    printf '.section .cordon.guards,"MS",%%progbits,1\n.asciz "%s"\n.section .note.GNU-stack\n' "$1" > other.s
    $HOST -c other.s
    rm -f libother.a && ar rcs libother.a other.o
}

recorded '1 declared,dependent'
quiet cordon-cc main.o lib.o other.o -o program
recorded '1 pnvi'
fails cordon-cc main.o lib.o -L. -lother -o refused
has "'main.o', built with 'memory', and './libother.a\(other.o\)', built with 'pnvi': " err
recorded '99 memory'
fails cordon-cc main.o lib.o other.o -o refused
has 'build it again' err
[ ! -e refused ]

head -c 300 lib.o > truncated.o
fails cordon-cc main.o truncated.o -o refused
