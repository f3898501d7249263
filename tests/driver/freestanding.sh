# needs: aarch64-linux-gnu-gcc aarch64-linux-gnu-size qemu-aarch64
# With no library, a fault goes to the program's handler, or traps. The checks add at most 15% to the code.
root=${BASH_SOURCE[0]%/*}/../..
flags=(-ffreestanding -nostdlib -static -O2 -Wall -Wextra -Werror "$root/examples/firmware.c")
guarded=(cordon-cc -fcordon=declared,dependent -fcordon-host=aarch64-linux-gnu-gcc "${flags[@]}")
"${guarded[@]}" -o handled
"${guarded[@]}" -Dcordon_on_failure=never_called -o trapping
aarch64-linux-gnu-gcc -I"$root/runtime/public" "${flags[@]}" -o plain

status=0
qemu-aarch64 handled > out || status=$?
[ "$status $(cat out)" = $'3 stored\nout-of-bounds' ]
status=0
qemu-aarch64 trapping > out 2> err || status=$?
[ "$status $(cat out)" = "133 stored" ]

code() { aarch64-linux-gnu-size -A "$1" | awk '$1 == ".text" { print $2 }'; }
echo "code: $(code plain) bytes, and $(code handled) guarded"
(($(code handled) * 100 <= $(code plain) * 115))
