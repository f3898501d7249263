# Each mode writes what gcc would, under gcc's default names.
export CORDON_FLAGS=-fcordon=declared
write_program

quiet cordon-cc main.c lib.c
same "$(./a.out)" 42
quiet cordon-cc -c main.c lib.c
quiet cordon-cc -S lib.c
has '^fill:' lib.s
quiet cordon-cc main.c lib.s -o mixed
same "$(./mixed)" 42
cordon-cc -S lib.c -o - | has '^fill:'
quiet cordon-cc -c lib.c -o /dev/null
[ -c /dev/null ]

cordon-cc -E lib.c -o plain.i
$HOST -c plain.i -o by-host.o
quiet cordon-cc -c plain.i
same "$(guards_of plain.o)" declared

cp lib.c lib.txt
quiet cordon-cc -x c lib.txt -x none main.o -o by-language
same "$(./by-language)" 42
quiet cordon-cc -x c - main.c -o by-stream < lib.c
same "$(./by-stream)" 42
fails cordon-cc -c - < lib.c
mkfifo pipe.c
cat lib.c > pipe.c &
quiet timeout 100 cordon-cc pipe.c main.o -o by-pipe
same "$(./by-pipe)" 42
quiet cordon-cc -pedantic-errors -x c -c <(cat lib.c) -o substituted.o

cordon-cc -fcordon-emit=ir lib.c -o - | has fill
cordon-cc -fcordon-emit=c -c lib.c -o generated.i
$HOST -w generated.i main.o -o from-c
same "$(./from-c)" 42

mkdir empty && cd empty
cordon-cc -fsyntax-only ../lib.c
same "$(ls -A)" ""
fails cordon-cc -c ../lib.c ../main.c -o both.o
has 'multiple files' err
