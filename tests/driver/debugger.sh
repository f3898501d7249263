# gdb shows the user's lines and variables.
# needs: gdb
write_program
cordon-cc -g main.c lib.c -o program
gdb -nx -batch -iex 'set debuginfod enabled off' -ex 'break lib.c:6' -ex run -ex 'print last' -ex 'print numbers[1]' \
    -ex backtrace ./program > log 2>&1
has 'fill \(count=4\) at (.*/)?lib.c:6' log
has '^\$1 = 42' log
has '^\$2 = 14' log
has ' main .* at (.*/)?main.c:5' log
