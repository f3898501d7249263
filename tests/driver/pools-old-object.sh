# An object with version 1 of the stored IR still links, and its program runs.
# host: gcc
$HOST -dumpmachine | grep -q x86_64 || exit 0
sample=$(dirname "${BASH_SOURCE[0]}")/../../crates/program/tests
cordon-cc -fcordon=pools -w -c "$sample/sample.i"
objcopy --update-section .cordon.ir="$sample/version-1.bin" sample.o
quiet cordon-cc sample.o -o program
same "$(./program)" '40 1 ab 2.5'
