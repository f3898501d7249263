# The default guard cross-compiles for aarch64.
# needs: aarch64-linux-gnu-gcc qemu-aarch64
write_program
case $HOST in
*clang*) flags=--target=aarch64-linux-gnu ;;
*) flags=-fcordon-host=aarch64-linux-gnu-gcc ;;
esac
quiet cordon-cc $flags -O2 main.c lib.c -o program
is_guarded qemu-aarch64 -L /usr/aarch64-linux-gnu ./program

echo '_Static_assert((char)-1 > 0 && _Generic(L"", unsigned *: 1), "the target decides");' > facts.c
quiet cordon-cc $flags -w -c facts.c
