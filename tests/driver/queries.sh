# Build systems identify a compiler by these answers.
for question in --version -dumpmachine -dumpversion -print-search-dirs '-c --print-prog-name=ld'; do
    same "$(cordon-cc $question)" "$($HOST $question)"
done
cordon-cc -v 2>&1 | has version
cordon-cc -Wl,--version 2> /dev/null | has 'GNU|LLD'
fails cordon-cc -qversion
fails cordon-cc

write_program
cordon-cc -fcordon=declared -v main.c lib.c 2> log
has 'search starts here' log
has 'crtn\.o' log
