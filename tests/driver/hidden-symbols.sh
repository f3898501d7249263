# A program that hides its symbols still shares its heap with the C library.
cat > main.c <<'END'
#include <stdlib.h>
#include <unistd.h>
int main(int argc, char **argv) {
    char *folder = getcwd(NULL, 0);
    free(folder);
    return argc > 1 ? *folder == **argv : 0;
}
END
echo '{ global: main; local: *; };' > anonymous
echo 'PROGRAM_1 { global: main; local: *; };' > named
cordon-cc -c main.c
for flags in -Wl,--exclude-libs,ALL -Wl,--version-script={anonymous,named} '-Wl,--exclude-libs,ALL -static'; do
    quiet cordon-cc main.o $flags -o program
    quiet ./program
    stops main.c:6 use-after-free ./program bad
done
