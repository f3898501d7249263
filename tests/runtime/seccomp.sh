# The system calls that the manual lists are enough.
sed -n '/^| At any time/p; /^| With more than one thread/p' "$PROGRAMS/../../../docs/runtime.md" | cut -d'|' -f3 |
    grep -o '`[a-z0-9_]*`' | tr -d '`' | sed 's/.*/ALLOW(&)/' > allowed.h
cordon-cc -O1 -I. -pthread "$PROGRAMS/confined.c" -o confined
quiet ./confined
quiet ./confined threaded
