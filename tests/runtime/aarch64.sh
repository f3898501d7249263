# The sweep, threads and reports on the other machine.
# needs: aarch64-linux-gnu-gcc qemu-aarch64
run() { qemu-aarch64 -L /usr/aarch64-linux-gnu "$@"; }
for name in stale-pointer-in-waiting-thread ok-threads-trade-blocks ok-protected-pages; do
    cordon-cc -fcordon-host=aarch64-linux-gnu-gcc -O1 -pthread "$PROGRAMS/../../cases/runtime/$name.c" -o $name
done
same "$(run ./ok-threads-trade-blocks) $(run ./ok-protected-pages)" "sound swept"
stops 'thread.c:[0-9]+' use-after-free run ./stale-pointer-in-waiting-thread bad
has '#0 hold' err
