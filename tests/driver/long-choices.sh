# The time to guard a chain of choices between pointers grows in step with its length.
{
    echo 'char *choose(int key, char *text, int at) { return'
    seq -f 'key == %g ? text + at :' 4000
    echo 'text; }'
} > chain.c
(ulimit -t 10; quiet cordon-cc -O2 -fcordon-emit=c -c chain.c)
has 'key ?== ?4000' chain.cordon.i
