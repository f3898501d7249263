# The linker's --wrap sees guarded calls of the allocators, or the link is refused.
cat > wrappers.c <<'END'
#include <stddef.h>
#include <string.h>
void *__real_malloc(size_t), *__real_calloc(size_t, size_t), *__real_realloc(void *, size_t), __real_free(void *);
char seen[16];
enum { HEADER = 32 };
static void *note(const char *letter, char *block) { return strcat(seen, letter), block + HEADER; }
void *__wrap_malloc(size_t size) { return note("m", __real_malloc(HEADER + size)); }
void *__wrap_calloc(size_t count, size_t size) { return note("c", __real_calloc(1, HEADER + count * size)); }
void *__wrap_realloc(void *old, size_t size) { return note("r", __real_realloc((char *)old - HEADER, HEADER + size)); }
char *__wrap_strdup(const char *text) { return strcpy(note("s", __real_malloc(HEADER + strlen(text) + 1)), text); }
void __wrap_free(void *block) { strcat(seen, "f"), __real_free((char *)block - HEADER); }
END
cat > main.c <<'END'
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
extern char seen[];
int main(int argc, char **argv) {
    char *block = realloc(malloc(4), 8), *zeroes = calloc(2, 2), *copy = strdup(argv[0]), *part = strndup(copy, 1);
    block[6 + argc] = zeroes[3] + *part;
    free(block), free(zeroes), free(copy);
    fclose(fopen("/dev/null", "r"));
    return puts(seen) < 0 || strlen(part) != 1;
}
END
cordon-cc -c main.c wrappers.c
ar rcs libwrappers.a wrappers.o
for wrappers in wrappers.o libwrappers.a; do
    quiet cordon-cc main.o $wrappers -Wl,--wrap=malloc,--wrap,calloc,-wrap=realloc -Wl,--wrap=strdup -Xlinker --wrap=free
    same "$(./a.out)" mrcsfff
    stops main.c:7 out-of-bounds ./a.out bad
done

fails cordon-cc main.o wrappers.o -Wl,--wrap=strlen
has "wrap=strlen would miss any calls in 'main.o'" err
echo 'int main(void) { return 0; }' > idle.c
quiet cordon-cc idle.c -Wl,--wrap=sprintf,--wrap=malloc
