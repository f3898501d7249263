# A distribution's hardening and link-time optimisation work together with the guard.
# needs: dpkg-buildflags
write_program
flags() { DEB_BUILD_MAINT_OPTIONS=hardening=+all dpkg-buildflags --get "$1"; }
for lto in '-flto=auto -ffat-lto-objects' -flto; do
    quiet cordon-cc $(flags CPPFLAGS) $(flags CFLAGS) $lto -c main.c lib.c
    rm -f libfill.a && ar rcs libfill.a lib.o
    quiet cordon-cc $(flags CFLAGS) $(flags LDFLAGS) $lto main.o libfill.a -o program
    strip program
    is_guarded ./program
done
readelf -hldW program > headers
has 'Type: +DYN' headers
has GNU_RELRO headers
has BIND_NOW headers
has 'GNU_STACK.* RW ' headers
lacks TEXTREL headers
