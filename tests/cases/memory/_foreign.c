// The part of habits.c that Cordon does not build.
static int *held;
int *foreign_end;
int foreign_table[4] = {1, 2, 3, 4};

void foreign_keep(int *pointer) { held = pointer, foreign_end = foreign_table + 4; }
int foreign_read(void) { return *held; }
int foreign_call(int (*function)(int *)) { int local = 9; return function(&local); }
