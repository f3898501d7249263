# The packet decoder prints what the host's build does, and is stopped when it believes a length that lies.
root=${BASH_SOURCE[0]%/*}/../..
cordon-cc -fcordon=declared,dependent -O2 -Wall -Wextra -Werror "$root/examples/packets.c" -o guarded
$HOST -I"$root/runtime/public" "$root/examples/packets.c" -o plain
./guarded > guarded.out
./plain | cmp - guarded.out
grep -q 'answer www.example.org. is web.example.org.' guarded.out
if ./guarded --lying > /dev/null 2> err; then false; fi
grep -q 'cordon: bad-bounds' err
