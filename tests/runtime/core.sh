# A debugger stops at the one function that every report passes through, and the core has an ordinary size.
# needs: gdb
write_program
cordon-cc -g main.c lib.c -o program
debug() { gdb -nx -batch -iex 'set debuginfod enabled off' "$@" 2>&1; }
debug -ex 'break __cordon_report' -ex 'run bad' -ex 'generate-core-file core' ./program > log
has '^Breakpoint 1, .*__cordon_report' log
[ "$(stat -c %s core)" -lt $((32 << 20)) ]
debug -ex backtrace ./program core | has 'fill \(count=5\) at (.*/)?lib.c:4'
