# Under pools, foreign code sees the symbols that it would: through a library's exports, its own references and options.
write_pools_program
cat >> lib.c <<'END'
int callback(void), counter = 7;
int helper(void) { return callback(); }
__attribute__((visibility("default"))) int call_back(void) { return helper(); }
END
echo '{ global: fill; call_back; local: *; };' > exports
cordon-cc -fcordon=pools -O2 -fPIC -c lib.c
exported() { nm -D --defined-only "$1" | cut -c20- | grep -v cordon | paste -sd ' '; }
quiet cordon-cc -shared lib.o -Wl,--version-script=exports -o libfill.so
same "$(exported libfill.so)" 'call_back fill'
cordon-cc -fcordon=pools -O2 -fPIC -fvisibility=hidden -shared lib.c -o libhidden.so
exported libhidden.so | has call_back
exported libhidden.so | lacks 'helper|counter|fill'

echo 'int call_back(void); int callback(void) { return 5; } int main(void) { return call_back() - 5; }' > host.c
for guard in pools none; do
    quiet cordon-cc -fcordon=$guard host.c -L. -lfill -Wl,-rpath,"$PWD" -o program
    ./program
done

cat > wrapped.c <<'END'
int __real_fill(int count);
int __wrap_fill(int count) { return __real_fill(count) + 1; }
int callback(void) { return 0; }
END
quiet cordon-cc -fcordon=pools -O2 main.c wrapped.c lib.o -Wl,--wrap=fill -o program
same "$(./program)" 43
nm program | lacks ' call_back$'
