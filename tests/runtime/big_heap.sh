# A big heap is scanned while its threads run, and a stale pointer that moves meanwhile is still seen.
cordon-cc -O1 -pthread "$PROGRAMS/big_heap.c" -o big_heap
stops "$(line_of stale big_heap.c)" use-after-free ./big_heap 80 3 8000

# With the threads stopped throughout, it is seen however it moves.
cordon-cc -O1 -pthread -DAS_INTEGER "$PROGRAMS/big_heap.c" -o big_heap
CORDON_OPTIONS=concurrent_sweep=0 stops "$(line_of stale big_heap.c)" use-after-free ./big_heap 80 3 4000
