# Guarded libraries share one run-time, in a plain program or a guarded one, and export nothing of it.
echo '{ global: second_*; local: *; };' > exports
cordon-cc -O1 -fPIC -shared '-DNAME(x)=first_##x' "$PROGRAMS/library.c" -o libfirst.so
cordon-cc -O1 -fPIC -shared '-DNAME(x)=second_##x' "$PROGRAMS/library.c" -Wl,--version-script=exports -o libsecond.so
same "$(nm -D --defined-only libfirst.so | sed '/ first_/d')" ''
$HOST -pthread "$PROGRAMS/host.c" -o plain
$HOST -pthread "$PROGRAMS/host.c" -L. -Wl,--no-as-needed -lfirst -lsecond -Wl,-rpath,. -o linked
cordon-cc -pthread "$PROGRAMS/host.c" -o guarded
at() { line_of "$1" library.c; }
for program in ./plain ./linked ./guarded; do
    same "$($program)" done
    stops "$(at peek)" use-after-free $program stale
    stops "$(at peek)" out-of-bounds $program far
    stops "$(at peek)" out-of-bounds $program global
    stops "$(at 'own block')" out-of-bounds $program block
    stops "$(at 'own local')" use-after-free $program local
done
