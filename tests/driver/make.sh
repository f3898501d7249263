# A plain Makefile builds in parallel, and rebuilds only what a header touches.
# needs: make
write_program
touch fill.h && sed -i '$a #include "fill.h"' lib.c
printf 'CFLAGS = -O2 -Wall -Werror -MMD\nmain: main.o libfill.a(lib.o)\n\t$(CC) main.o libfill.a -o $@\n-include *.d\n' > Makefile
make -s -j2 CC=cordon-cc ARFLAGS=rcU
is_guarded ./main
make -q CC=cordon-cc main.o
has '^lib.o: lib.c fill.h$' lib.d
