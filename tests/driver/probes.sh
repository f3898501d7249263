# A build's probes get the host's answer, failures included.
probe() {
    local ours=yes theirs=yes
    printf '%s\n' "$1" > conftest.c
    cordon-cc "${@:2}" conftest.c -o ours 2> err || ours=no
    $HOST "${@:2}" conftest.c -o theirs 2> /dev/null || theirs=no
    same "$ours: $*" "$theirs: $*" || { cat err >&2; return 1; }
}
main='int main(void) { return 0; }'

probe "$main" -fno-such-flag
probe "$main" -Werror -Wno-such-warning -Wsuch-warning
probe "$main" -march=no-such-machine
probe "$main" -Wl,--no-such-option
probe "$main" -Wa,--no-such-option
probe "$main" -lno-such-library
probe "$main" -Werror -Wall -Wextra -std=c89 -pedantic-errors -I. -lm
probe "$main" -Werror -c -lm
probe "#include <no/such/header.h>"
probe "__attribute__((no_such_attribute)) $main" -Werror=attributes -Werror
probe "char test[sizeof(long) == 3 ? 1 : -1]; $main"
probe "char test[sizeof(long) == 3 ? 1 : -1]; $main" -w
probe 'int main(void) { (void)no_such_name; return 0; }'
probe 'int main(void) { return no_such_function(); }' -c -Werror=implicit-function-declaration
probe 'char no_such_function(); int main(void) { return no_such_function(); }'
probe 'char memcpy(); int main(void) { return memcpy(); }'
probe 'char strlcpy(); int main(void) { return strlcpy(); }'
probe 'int main(void) { __asm__("no_such_instruction"); return 0; }'

probe 'char info[] = "INFO:size[00008]"; int main(int argc, char **argv) { return info[argc]; }'
same "$(grep -ac 'INFO:size\[00008\]' ours)" 1

# autoconf searches all that the preprocessor prints, line markers included, for words such as "defined".
echo "$main" > conftest.c
cordon-cc -E conftest.c | lacks 'defined|cordon'
cordon-cc -E conftest.c -o conftest.i
lacks 'defined|cordon' conftest.i
quiet $HOST -c conftest.i

echo 'struct s { int n; int a[] __attribute__((counted_by(n))); };' > conftest.c
quiet cordon-cc -Werror -c conftest.c
