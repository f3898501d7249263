# Tags cross shared libraries, however they are loaded, and start under any layout of the address space.
cat > lib.c <<'END'
int last(const int *numbers, int count) { return numbers[count - 1]; }
END
cat > main.c <<'END'
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
int last(const int *numbers, int count);
int main(int argc, char **argv) {
    int *numbers = calloc(2, sizeof *numbers);
    numbers[1] = 42;
#ifdef LOADED
    int (*last)(const int *, int) = dlsym(dlopen("./liblast.so", RTLD_NOW), "last");
#endif
    printf("%d\n", last(numbers + 1, argc));
}
END
works() {
    same "$("$@")" 42
    stops lib.c:1 out-of-bounds "$@" bad
}
cordon-cc -O2 -fcordon=pnvi -fPIC -shared lib.c -o liblast.so
cordon-cc -O2 -fcordon=pnvi main.c ./liblast.so -o linked
works ./linked
(ulimit -s unlimited 2> /dev/null || true; works ./linked)
cordon-cc -O2 -fcordon=pnvi -DLOADED main.c -o loaded -ldl
works ./loaded
for kind in -static-pie -static; do
    cordon-cc -O2 -fcordon=pnvi $kind main.c lib.c -o static
    works ./static
done
(ulimit -v 1000000; ! ./static) 2> err
has 'ulimit -v' err

# A compartment's assembly outside any function is judged as the program starts.
printf '[[compartment]]\nname = "lib"\nfiles = "lib.c"\n[[share]]\nobject = "main:calloc()"\nwith = "lib"\n' > cordon.toml
echo '__asm__(".text; way_out: ret");' >> lib.c
cordon-cc -fcordon=declared,compartments main.c lib.c -o loose
(! ./loose) 2> err
has "compartment: 'lib' may not call 'asm'" err
