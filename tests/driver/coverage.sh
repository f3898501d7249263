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

cat > generated.c <<'END'
#include <stdio.h>
_Thread_local int per_thread[2];
int (*print)(const char *) = puts;
int main(int argc, char **argv) { return per_thread[argc] + (print(*argv) < 0); }
END
cordon-cc -O2 --coverage generated.c -o generated
./generated
same "$(gcov -f generated-generated.gcda | grep '^Function')" "Function 'main'"
