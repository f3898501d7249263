# log=syslog sends each line of a report as one message. The program's own `syslog` stands in for the daemon.
write_program
cat > daemon.c <<'END'
#include <stdarg.h>
#include <stdio.h>
void syslog(int priority, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    dprintf(1, "<%d>", priority), vdprintf(1, format, arguments), dprintf(1, "\n");
    va_end(arguments);
}
END
$HOST -c daemon.c
cordon-cc main.c lib.c daemon.o -o program
(CORDON_OPTIONS=log=syslog ./program bad; exit) > messages 2> err || true
lacks cordon: err
has '^<2>lib.c:4:[0-9]+: cordon: out-of-bounds: ' messages
has '^<2>lib.c:3:[0-9]+: note: .*allocated here' messages
lacks '^[^<]' messages
