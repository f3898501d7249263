# Every base takes every addition that it should, and objects of any two sets of guards link or are refused with the reason.
write_pools_program
policy=-fcordon-policy=$(dirname "${BASH_SOURCE[0]}")/../../examples/policies/write_once.policy
printf '[policy]\nwrite_once = []\n' > cordon.toml
stop_of() { case $1 in *dependent* | memory* | pools* | strict* | p*vi*) echo is_guarded ;; *) echo is_right ;; esac; }
is_right() { same "$("$@")" 42; }

for base in memory declared strict pvi pnvi; do
    cordon-cc -fcordon=$base,dependent,compartments,flow $policy main.c lib.c -o program
    is_guarded ./program
done
cordon-cc $policy -c lib.c -o policed.o
quiet cordon-cc -fcordon=declared main.c policed.o -o program
is_guarded ./program
fails cordon-cc main.c policed.o -o refused
has "built with 'memory,policy': a tag policy" err
rm cordon.toml
for addition in -fcordon=compartments -fcordon=flow "$policy"; do
    fails cordon-cc -fcordon=pools $addition -c lib.c
    has "'pools' takes no tag policies" err
done
for addition in dependent compartments flow; do
    fails cordon-cc -fcordon=none,$addition -c lib.c
    has "'none' takes no additions" err
done

universal=(declared declared,dependent none)
others=(memory memory,dependent pools pools,dependent strict pvi pnvi memory,compartments memory,flow declared,flow)
for guards in "${universal[@]}" "${others[@]}"; do
    mkdir $guards
    (cd $guards && cordon-cc -fcordon=$guards -c ../main.c ../lib.c)
done
links() {
    quiet cordon-cc $1/main.o $2/lib.o -o program
    $(stop_of $2) ./program
}
for other in "${others[@]}"; do
    for guards in "${universal[@]}"; do links $guards $other; done
    links $other declared,dependent
done
links none declared

for first in "${others[@]}"; do
    for second in "${others[@]}"; do
        if [ "${first%,dependent}" = "${second%,dependent}" ] || [[ $first$second == *flow*flow ]]; then
            links $first $second
        else
            fails cordon-cc $first/main.o $second/lib.o -o refused
            has "cannot link '.*', built with '.*', and '.*', built with '.*': (the two bases|a tag policy)" err
        fi
    done
done
[ ! -e refused ]
