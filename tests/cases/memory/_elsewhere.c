// The other file of provenance.c and objects.c.
struct view { char *base; long first; };

int elsewhere_table[6], elsewhere_next[6];
_Thread_local int elsewhere_own[3];
int overridden[8] = {1};
__attribute__((common)) int tentative[4];

char *same_pointer(char *pointer) { return pointer; }
struct view same_view(struct view view) { return view; }
