// cordon: -fcordon=declared,dependent
// What types and constants alone show to be wrong.
#include <cordon/deputy.h>
#include <string.h>

struct link {
    struct link *next;
};
union untagged {
    long number;
    int *cell;
};
union TRUSTED vouched {
    long number;
    int *cell;
};
struct tagged {
    int tag;
    union {
        long number WHEN(tag == 1);
        int *cell WHEN(tag == 2);
    } as;
};

int *SEQ wide_global; // ERROR
void wide_external(int *FSEQ p); // ERROR
int two[2];
int *COUNT(3) three = two; // ERROR
int *device = (int *)0x4000; // ERROR
int *vouched_device = (int *)TC(0x4000);
char (NT full)[3] = "cat"; // ERROR
void counted(int *COUNT(n) p, int n);
void non_null(int *NONNULL p);

int misuse(union untagged *u, union vouched *v, struct tagged *t, struct link *link, char *SNT end, char *NTS *names) {
    void (*plain)(int *, int) = counted; // ERROR
    void (*annotated)(int *COUNT(m) q, int m) = counted;
    char **inner = names; // ERROR
    int *tag = &t->tag; // ERROR
    int *forged = (int *)16; // ERROR
    long words[2];
    memcpy(link, words, sizeof *link); // ERROR
    memset(link, 1, sizeof *link); // ERROR
    non_null(0); // ERROR
    annotated(two, -1); // ERROR
    const char *bytes = (const char *)link;
    struct link **first = (struct link **)link;
    int a = *u->cell; // ERROR
    int b = *end; // ERROR
    return a + b + *v->cell + *bytes + !*first + (end == (char *)-1);
}
