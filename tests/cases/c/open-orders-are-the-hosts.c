// Where C leaves the order of evaluation open, Cordon takes the host compiler's.
// cordon: -fcordon=declared
// cordon: -fcordon=memory
// with-cc: _open-orders.c
#include <string.h>

#define ORDERS own_orders
#include "_open-orders.h"

void host_orders(char *text);

int main(void)
{
    static char own[4096], host[4096];
    own_orders(own);
    host_orders(host);
    if (strcmp(own, host) != 0)
        printf("%s\nis not the host's\n\n%s", own, host);
    return 0;
}
