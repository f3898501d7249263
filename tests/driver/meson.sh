# Meson accepts the compiler, probes through it, and links a guarded shared library with no undefined symbols.
# needs: meson ninja
write_program
cat > meson.build <<'END'
project('fill', 'c', default_options: ['warning_level=3', 'werror=true'])
cc = meson.get_compiler('c')
assert(cc.has_function('memcpy') and not cc.has_function('no_such_function'))
assert(cc.has_argument('-Wshadow') and not cc.has_argument('-Wno-such-warning'))
assert(cc.sizeof('long') == 8)
executable('main', 'main.c', link_with: shared_library('fill', 'lib.c'))
END
CC=cordon-cc meson setup build
ninja -C build
is_guarded build/main
