# Truncated, binary and absurdly nested input gets a short located error, with or without the host's help.
repeat() { head -c 20000 /dev/zero | tr '\0' "$1"; }
head -c 30000 "$(command -v bash)" > binary.c
printf 'int f(void) { return (1 +' > truncated.c
printf 'int f(void) { /* no end' > comment.c
echo "int x = $(repeat '(')1$(repeat ')');" > parentheses.c
echo "void f(void) $(repeat '{')$(repeat '}')" > braces.c
echo "int $(repeat '*')p;" > pointers.c

for source in *.c; do
    for flags in -Wall -w; do
        fails cordon-cc $flags -c "$source"
        has "^$source:[0-9]+:[0-9]+: (fatal )?error: " err
        [ "$(wc -l < err)" -lt 30 ]
    done
done

: > empty.c
quiet cordon-cc -c empty.c
printf '\xef\xbb\xbf/* caf\xe9 \0 */\r\nint main(void) {\r\n    return 0;\r\n}\r\n' > odd.c
quiet cordon-cc -w odd.c
./a.out
