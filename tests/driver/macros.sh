# The macros that Cordon predefines, and only where it guards.
macros() { cordon-cc "$@" -E -dM -x c /dev/null; }

macros | has '#define __CORDON__ [0-9]+'
macros | has '#define __CORDON_MEMORY__ 1'
macros | has '#define __checkedc '
macros -fcordon=declared,dependent | has __CORDON_DEPENDENT__
macros -fcordon=declared | lacks __CORDON_MEMORY__
macros -fcordon=none | lacks 'CORDON|checkedc'
macros -U__checkedc | lacks __checkedc

cat > known.c <<'END'
#if __has_attribute(counted_by) && __has_attribute(__counted_by__) && __has_attribute(packed) && !__has_attribute(zork)
yes
#endif
END
cordon-cc -std=c89 -pedantic-errors -Werror -E -P known.c | has '^yes$'
same "$(echo __STDC__ | cordon-cc -E -P -)" "$(echo __STDC__ | $HOST -E -P -)"
