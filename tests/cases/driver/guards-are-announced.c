// cordon: -fcordon=declared -DEXPECT_MEMORY=0
// cordon: -DEXPECT_MEMORY=1
// stdout: announced
#include <stdio.h>

#if !defined __CORDON__ || !defined __checkedc
#error Cordon does not announce itself
#endif
#if defined __CORDON_MEMORY__ != EXPECT_MEMORY || defined __CORDON_DECLARED__ == EXPECT_MEMORY
#error the wrong guard is announced
#endif

int main(void) {
    puts("announced");
}
