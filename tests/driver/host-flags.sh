# The host's less usual flags work with the guard.
write_program
echo '{ global: main; local: *; };' > versions
for flags in '-std=c99 -pedantic-errors -Os' '-Og -g3 -pipe' '-O3 -ffast-math -march=native' '-g -gsplit-dwarf' -save-temps \
    -fstack-usage -pg -finstrument-functions '-O2 -fprofile-generate' '-O2 -fno-pie -no-pie' '-O2 -static-pie' \
    '-O2 -fvisibility=hidden -fno-plt -fstack-protector-all' '-O2 -ffunction-sections -fdata-sections -Wl,--gc-sections' \
    '-O2 -fshort-enums -funsigned-char -fpack-struct=8' '-O2 -fno-builtin -fexceptions -pthread' \
    -Wl,--version-script=versions -rdynamic; do
    echo "$flags"
    rm -f ./*.gcda
    quiet cordon-cc $flags main.c lib.c -o program
    is_guarded ./program
done

cordon-cc -g -gsplit-dwarf -fstack-usage -c lib.c -o named.o
[ -s named.dwo ] && has fill named.su

fails cordon-cc -fexec-charset=ISO-8859-1 -c lib.c
