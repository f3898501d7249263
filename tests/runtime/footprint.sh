# Memory goes back to the system, and a tight limit on addresses is explained.
cordon-cc -O1 "$PROGRAMS/footprint.c" -o footprint
quiet ./footprint

write_program
cordon-cc main.c lib.c -o program
(ulimit -v 30000; is_guarded ./program)
(ulimit -v 60000; ./footprint; exit) 2> err || true
has 'raise `ulimit -v`' err
(ulimit -v 4500; ./program; exit) 2> err || true
has 'raise `ulimit -v`' err
