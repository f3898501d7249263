# The link finds the guards in objects and archives, however they are named, and needs no flag.
write_program
$HOST -c main.c
cordon-cc -fPIC -c lib.c
same "$(guards_of lib.o)" memory
mkdir libs && ar rcs libs/libfill.a lib.o && ar rcsT thin.a lib.o
cordon-cc -r lib.o -o partial.o

for library in lib.o partial.o thin.a libs/libfill.a '-L libs -lfill' '-Llibs -l:libfill.a' \
    -Wl,--whole-archive,libs/libfill.a,--no-whole-archive 'lib.o -static' 'lib.o -no-pie' \
    'lib.o -Wl,--gc-sections,--as-needed,--no-undefined' 'lib.o -s' 'lib.o -nodefaultlibs -lc -lgcc'; do
    quiet cordon-cc main.o $library -o program
    is_guarded ./program
done
LIBRARY_PATH=libs quiet cordon-cc main.o -lfill -o program

$HOST main.o libs/libfill.a $(cordon-cc -print-cordon-libs) -o by-host
is_guarded ./by-host

quiet cordon-cc -shared -Wl,--no-undefined lib.o -o libfill.so
for driver in cordon-cc "$HOST"; do
    $driver main.c ./libfill.so -o dynamic
    same "$(./dynamic)" 42
done
cordon-cc main.c ./libfill.so -o dynamic
is_guarded ./dynamic

cordon-cc -fcordon=declared -c lib.c -o declared.o
$HOST main.o declared.o -o plain
same "$(cordon-cc -fcordon=declared -print-cordon-libs)" ""
cordon-cc -fcordon=declared -fcordon-policy=any.policy -print-cordon-libs | has libcordon.a
