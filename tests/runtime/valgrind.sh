# Projects' own tests run programs under Valgrind, and take any output of it for a failure.
# needs: valgrind
write_program
cordon-cc -O2 main.c lib.c -o program
quiet valgrind --quiet --error-exitcode=1 ./program
