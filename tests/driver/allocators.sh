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

# A bundled jemalloc gives way to Cordon's heap, whatever its prefix.
cat > bundled.c <<'END'
#include <stddef.h>
static _Alignas(256) char arena[4096];
void *own_mallocx(size_t size, int flags) { return arena; }
void *own_rallocx(void *block, size_t size, int flags) { return block; }
size_t own_malloc_usable_size(void *block) { return sizeof arena; }
void own_free(void *block) {}
int own_mallctl(void) { return 7; }
int own_secret(void *block) { return 0; }
void *mi_malloc(size_t size) { return arena; }
END
cat > user.c <<'END'
#include <stdio.h>
char *own_mallocx(size_t, int), *own_rallocx(void *, size_t, int);
size_t own_malloc_usable_size(void *);
void own_free(void *);
int own_mallctl(void);
int main(int argc, char **argv) {
    char *block = own_mallocx(5, 8), mode = *argv[argc - 1];
    block[4] = 1;
    block = own_rallocx(block, 10, 8);
    printf("%zu %zu %d %d\n", own_malloc_usable_size(block), (size_t)block % 256, block[4], own_mallctl());
    if (mode == 'o') block[10] = 1;
    own_free(block);
    return mode == 's' ? block[0] : 0;
}
END
$HOST -fPIC -c bundled.c
ar rcs libbundled.a bundled.o
$HOST -shared bundled.o -o shared.so
cordon-cc -c user.c
for flags in '' -rdynamic -static; do
    quiet cordon-cc $flags user.o libbundled.a -o program
    same "$(./program)" "10 0 1 7"
    stops user.c:11 out-of-bounds ./program overflow
    stops user.c:13 use-after-free ./program stale
done

# is_left PATTERN ARGUMENT...: the link keeps the bundled allocator, with that warning.
is_left() {
    cordon-cc user.o "${@:2}" -o program 2> err
    has "warning: .*$1.* not guarded" err
    same "$(./program)" "4096 0 1 7"
}
echo 'int own_secret(void *); int ask(void *block) { return own_secret(block); }' > secret.c
is_left own_malloc libbundled.a -fcordon-keep-jemalloc
is_left own_malloc ./shared.so
is_left own_secret secret.c libbundled.a

echo 'void *mi_malloc(unsigned long); int main(void) { return !mi_malloc(1); }' > third.c
cordon-cc third.c libbundled.a 2> err
has 'defines its own mi_malloc' err
