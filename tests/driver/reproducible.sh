# The same source gives the same bytes in another folder, and paths can be mapped or left out.
for folder in first second/deeper; do
    mkdir -p $folder
    (
        cd $folder
        write_program
        cordon-cc -g -O2 -ffile-prefix-map="$PWD=/source" -c "$PWD/lib.c" "$PWD/main.c"
        cordon-cc main.o lib.o -o program
    )
done
cmp first/lib.o second/deeper/lib.o
cmp first/program second/deeper/program
lacks "$PWD|$TMPDIR|\.cordon-|sources-[0-9a-f]{16}" first/program
stops /source/lib.c:4 out-of-bounds first/program bad

cat > secret_path.c <<'END'
int main(int argc, char **argv) {
    volatile char secret_name[1];
    secret_name[argc - 1] = **argv;
    return 0;
}
END
cordon-cc -s secret_path.c -o named
has secret_path named
cordon-cc -s -fcordon-anonymous secret_path.c -o anonymous
lacks secret_ anonymous
stops :3 out-of-bounds ./anonymous bad
