# Under pools an object carries IR, and the link takes from archives exactly the members that the linker would.
write_pools_program
announce() { echo "int puts(const char *); __attribute__((constructor)) static void start(void) { puts(\"$1\"); }"; }
announce unused > unused.c
{ announce foreign; echo 'int fill(int); int relay(void) { return fill(4); }'; } > foreign.c
echo 'int relay(void); int main(void) { return relay() - 42; }' > relayed.c
echo 'int data = 1, zeroes; const int constant = 2; __attribute__((weak)) void weak(void) {} static int own;' > kinds.c
cordon-cc -fcordon=pools -O1 -c main.c lib.c unused.c relayed.c kinds.c
$HOST -c foreign.c

same "$(nm --defined-only kinds.o | cut -c18- | paste -sd ,)" 'R constant,D data,W weak,B zeroes'
nm lib.o | has 'U calloc'

ar rcs libfill.a unused.o lib.o foreign.o
mkdir thin && ar rcsT thin/libfill.a unused.o lib.o foreign.o
quiet cordon-cc main.o -L. -lfill -o program
is_guarded ./program
same "$(guards_of program)" pools
readelf -SW program | lacks 'cordon\.(ir|stub)'
quiet cordon-cc main.o -Wl,--whole-archive,thin/libfill.a,--no-whole-archive -o program
same "$(./program | paste -sd ' ')" 'unused foreign 42'

# Only a foreign member needs the member with IR, which has been passed by then.
ar rcs libfirst.a lib.o && ar rcs libsecond.a foreign.o
fails cordon-cc relayed.o libfirst.a libsecond.a -o refused
has "undefined reference to .fill'" err
quiet cordon-cc relayed.o -L. -Wl,--start-group -lfirst -lsecond -Wl,--end-group -o program
same "$(./program)" foreign

if command -v ld.gold > /dev/null; then
    quiet cordon-cc -fuse-ld=gold relayed.o thin/libfill.a -o program
    same "$(./program)" foreign
fi

# A partial link joins IR with IR, and with foreign code.
cordon-cc -r lib.o unused.o -o pure.o
ld -r pure.o foreign.o -o mixed.o
ar rcs libmixed.a mixed.o
quiet cordon-cc main.o libmixed.a -o program
same "$(./program | sort | paste -sd ' ')" '42 foreign unused'

cordon-cc -fcordon=pools -S lib.c && cordon-cc -c lib.s
quiet cordon-cc main.o lib.o -static -s -Wl,--gc-sections -o program
is_guarded ./program

# A partial link can make the code too, for another driver's link.
quiet cordon-cc -r -flinker-output=nolto-rel lib.o -o code.o
$HOST main.c code.o $(cordon-cc -fcordon=pools -print-cordon-libs) -o program
is_guarded ./program
