# Static links, with threads and sweeps, and programs that are not position-independent.
write_program
for kind in -static -static-pie -no-pie; do
    cordon-cc -O1 $kind main.c lib.c -o program
    is_guarded ./program
    cordon-cc -O1 $kind -pthread "$PROGRAMS/../../cases/runtime/stale-pointer-in-waiting-thread.c" -o threads
    same "$(./threads)" "1 7"
    stops 'thread.c:[0-9]+' use-after-free ./threads bad
done
