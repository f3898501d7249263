# The policy tool, the tables of the config file, the link's checks of them, and tracing.
cat > main.c <<'END'
#include <stdio.h>
int key(void);
int main(int argc, char **argv) {
    (void)argv;
SHOWN:
    printf("%d\n", argc > 1 ? key() : 1);
}
END
echo 'int key(void) { return 7; }' > key.c
printf '[[flow]]\nfrom = ["key", "main:SHOWN"]\nto = "extern"\n' > cordon.toml

cordon policy show flow > flow.policy
quiet cordon policy check flow.policy
quiet cordon-cc -Wall -fcordon=declared -fcordon-policy=flow.policy main.c key.c -o program
stops main.c:6 flow ./program bad

sed 's/rule LoadT/rule LodeT/' flow.policy > slip.policy
fails cordon policy check slip.policy
has "slip.policy:[0-9]+:6: error: unknown control point 'LodeT'; did you mean 'LoadT'" err

cordon-cc -fcordon=declared,flow -fcordon-trace main.c key.c -o program
./program 2> trace > /dev/null
has 'main.c:6:[0-9]+: trace: flow ExtArgT .*name=printf.2 vt=\{\}' trace

cordon-cc -fcordon=declared,flow -c key.c
printf '[[flow]]\nfrom = "kye"\nto = "extern"\n' > cordon.toml
fails cordon-cc -fcordon=declared,flow main.c key.o -o program
has 'different rules' err
cordon-cc -fcordon=declared,flow main.c key.c -o program 2> err
has "warning: .*'kye', which matches nothing" err
sed -i '1i programs = "program"' cordon.toml
fails cordon-cc -fcordon=declared,flow main.c key.c -o program
has "error: .*'kye'" err

printf '[[compartment]]\nname = "parser"\n[[share]]\nobject = "x"\nwith = "parsr"\n' > cordon.toml
fails cordon-cc -c key.c
has "cordon.toml:5:8: error: unknown compartment 'parsr'; did you mean 'parser'" err

# The time to read the tables, and to find their mistakes, grows in step with their length.
seq 30000 | sed 's/.*/[[compartment]]\nname = "c&"\n[[share]]\nobject = "x"\nwith = "c&"/' > cordon.toml
(ulimit -t 30; quiet cordon-cc -c key.c)
printf '[[compartment]]\nname = "c7"\n[[share]]\nobject = "x"\nwith = "nowhere"\n' >> cordon.toml
fails cordon-cc -c key.c
has "already a compartment named 'c7'" err
has "unknown compartment 'nowhere'$" err
