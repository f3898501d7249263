# cordon run, check and audit.
write_program
same "$(cordon run main.c -O2 lib.c)" 42
stops lib.c:4 out-of-bounds cordon run main.c lib.c -- --bad
same "$(ls -A "$TMPDIR")" ""

echo 'int answer = ANSWER;' > answer.c
quiet cordon check answer.c -- -DANSWER=42
fails cordon check answer.c main.c
has '^answer.c:1:14: error: ' err

cat > risky.c <<'END'
int get(int *p, int i) { return p[i]; }
void set(int *p) { __asm__ volatile("nop" : : "r"(p) : "memory"); }
END
cordon audit risky.c > report
has "^risky.c:2:[0-9]+: trusted: inline assembly" report
has '1 checked, 1 trusted' report
cordon audit --json risky.c | has '"reason": "inline assembly"'
cordon audit main.c | has "^main.c:5:[0-9]+: trusted: foreign code: 'fill'"
cordon audit main.c lib.c | lacks foreign
cordon audit risky.c -- -fcordon=none | has 'trusted: the whole file'

mkdir build
cat > build/compile_commands.json <<END
[{"directory": "$PWD/build", "file": "../answer.c", "command": "ccache cc '-DANSWER=4 + 2' -MD -c ../answer.c -o a.o"},
 {"directory": "$PWD", "file": "risky.c", "arguments": ["cc", "-c", "risky.c"]},
 {"directory": "$PWD", "file": "other.cpp", "arguments": ["c++", "-c", "other.cpp"]}]
END
quiet cordon check -p build
same "$(ls build)" compile_commands.json
cordon audit -p build/compile_commands.json | has '^total: '
cordon audit -p build answer.c | lacks risky
fails cordon check -p build main.c
printf '[\n{"file" 1}]' > bad.json
fails cordon check -p bad.json
has '^bad.json:2:9: error: ' err
