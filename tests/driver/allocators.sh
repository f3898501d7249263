# A link that brings another malloc says so.
write_program
cat > other.c <<'END'
#include <stddef.h>
void *__libc_malloc(size_t);
void *malloc(size_t size) { return __libc_malloc(size); }
END
$HOST -fPIC -c other.c
$HOST -shared other.o -o libother.so
ar rcs libstatic.a other.o
cordon-cc -c main.c lib.c
for other in other.o '-L. -lother' libstatic.a; do
    cordon-cc main.o lib.o $other -o program 2> err
    has 'warning: .*other.* defines its own malloc' err
    same "$(LD_LIBRARY_PATH=. ./program)" 42
done

# So does one whose wrapper guarded code would pass by.
echo 'void *__real_calloc(unsigned long, unsigned long);
void *__wrap_calloc(unsigned long count, unsigned long size) { return __real_calloc(count, size); }' > wrapper.c
$HOST -c wrapper.c
cordon-cc main.o lib.o wrapper.o -Wl,--wrap,calloc -o program 2> err
has 'warning: --wrap=calloc misses' err
quiet cordon-cc main.o lib.o -Wl,--wrap=unlink -o program
