#include <stdio.h>

static int own = 2;
static int get_own(void) { return own; }
int other_own(void) { return get_own(); }

int replaced_here(void) { return 20; }
__attribute__((weak)) int kept(void) { return 4; }
int six(void) { return 6; }

int shared, grows[100];
void set_shared(void) { shared = grows[0] = grows[99] = 5; }

extern inline int twice(int n) { return 2 * n; }
int (*twice_there(void))(int) { return twice; }

int also_eleven(void);
int call_alias(void) { return also_eleven(); }

static int twelve(void) { return 12; }
int chosen(void) __attribute__((weak, alias("twelve")));

__attribute__((used)) static int named = 78;
extern int *address_of_named;
__asm__(".pushsection .data\n.balign 8\n.globl from_assembly\nfrom_assembly: .long 77, 0\n"
        "address_of_named: .quad named\n.popsection");
int read_named_static(void) { return *address_of_named; }

__attribute__((section("entries"))) const int second_entry = 2;

_Thread_local int per_thread[2] = {0, 13};

__attribute__((constructor)) static void start(void) { puts("second"); }
