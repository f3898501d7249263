# Coverage counts the user's lines and no others, in the files that gcc would name.
# needs: gcov
# host: gcc
write_program
cordon-cc --coverage -c lib.c
cordon-cc --coverage main.c lib.o -o program
./program
[ -f program-main.gcda ]
gcov lib.gcda > log
same "$(grep '^File' log)" "File 'lib.c'"
has '100.00% of 6' log
has '^ +1: +3:' lib.c.gcov
