# Every guard cross-compiles for aarch64, and stops a fault there.
# needs: aarch64-linux-gnu-gcc qemu-aarch64
write_pools_program
case $HOST in
*clang*) flags=--target=aarch64-linux-gnu ;;
*) flags=-fcordon-host=aarch64-linux-gnu-gcc ;;
esac
run() { qemu-aarch64 -L /usr/aarch64-linux-gnu ./program "$@"; }
for guards in memory pools declared,dependent strict pvi pnvi; do
    quiet cordon-cc $flags -fcordon=$guards -O2 main.c lib.c -o program
    is_guarded run
done

# stopped_by KIND LINE FLAG...: a program that breaks the rules of each other guard is stopped by that one.
cat > rules.c <<'END'
int putchar(int), limit, secret = 7;
int key(void) { return secret; }
int peek(const int *number) { return *number; }
int main(void) {
    _Dynamic_check(limit == START);
    limit = 1;
    limit = peek(&secret);
    putchar(key());
}
END
stopped_by() {
    quiet cordon-cc $flags -fcordon=declared -DSTART=0 -w "${@:3}" rules.c -o program
    stops rules.c:$2 $1 run
}
stopped_by failed-check 5 -USTART -DSTART=1
printf '[[compartment]]\nname = "inner"\nfunctions = "peek"\n' > cordon.toml
stopped_by compartment 3 -fcordon=compartments
printf '[[flow]]\nfrom = "key.return"\nto = "extern"\n' > cordon.toml
stopped_by flow 8 -fcordon=flow
printf '[policy]\nwrite_once = "limit"\n' > cordon.toml
stopped_by policy 7 -fcordon-policy="$(dirname "${BASH_SOURCE[0]}")/../../examples/policies/write_once.policy"
rm cordon.toml

echo '_Static_assert((char)-1 > 0 && _Generic(L"", unsigned *: 1), "the target decides");' > facts.c
quiet cordon-cc $flags -w -c facts.c
