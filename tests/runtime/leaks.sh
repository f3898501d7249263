# leaks=1 lists what nothing reaches, and sets the exit status.
cordon-cc -O1 "$PROGRAMS/faults.c" -o faults
quiet ./faults leak
export CORDON_OPTIONS=leaks=1
quiet ./faults
status=0
./faults leak > out 2> err || status=$?
same "$status $(cat out)" "23 done"
has "$(line_of lose faults.c):[0-9]+: cordon: leak: 5000 bytes in 50 blocks" err
same "$(wc -l < err)" 1
