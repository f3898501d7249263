# Finding and reading cordon.toml.
guard() { cordon-cc "$@" -E -dM | sed -n 's/^#define __CORDON_\([A-Z]*\)__.*/\1/p' | sort | paste -sd ' '; }
mkdir -p project/{.git,src,vendor/zlib,build}
touch project/src/main.c project/vendor/zlib/inflate.c

echo 'guards = "declared"' > cordon.toml
cd project/build
same "$(guard ../src/main.c)" MEMORY
same "$(guard ../src/main.c -fcordon-config=../../cordon.toml)" DECLARED

printf '\xef\xbb\xbfversion = 1\r\nguards = ["declared", "dependent"]\r\n' > ../cordon.toml
printf '[[file]]\nfiles = "vendor/*"\nguards = "none"\n' >> ../cordon.toml
same "$(guard ../src/main.c)" "DECLARED DEPENDENT"
same "$(guard ../src/main.c -fcordon=memory)" "DEPENDENT MEMORY"
same "$(guard ../vendor/zlib/inflate.c -fcordon=memory)" ""
cordon-cc -E ../src/main.c | has '^# 1 ".*/project/cordon.toml"'

if chown nobody ../cordon.toml 2> /dev/null; then
    same "$(guard ../src/main.c 2> err)" MEMORY
    has 'another user' err
fi

refuses() {
    printf "$1" > bad.toml
    fails cordon-cc -fcordon-config=bad.toml -c ../src/main.c
    has "^bad.toml:$2" err
}
refuses '\ngaurds = "memory"\n' "2:1: error: unknown key 'gaurds'; did you mean 'guards'"
refuses 'guards = "memroy"\n' "1:10: error: .*did you mean 'memory'"
refuses 'guards = 3\n' '1:10: error: expected a string'
refuses 'version = 2\nfuture = 1\n' '1:11: error: .*version 1'
refuses '[[file]]\nfiles = "a.c"\n' "1:1: error: .*needs the key 'guards'"
refuses '[file]\n' '1:1: error: expected a \[\[file\]\] section'
refuses 'guards = "memory\n' '1:[0-9]+: error: '
refuses '# caf\xe9\n' '1:6: error: '
fails cordon-cc -fcordon-config=missing.toml -c ../src/main.c
