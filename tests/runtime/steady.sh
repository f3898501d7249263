# Threads that allocate and free a gigabyte hold steady.
cordon-cc -O1 -pthread "$PROGRAMS/steady.c" -o steady
./steady 3 1000000
