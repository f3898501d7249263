// cordon: -fcordon=declared,dependent
// Each of these would let a count, a tag or a pointer change unseen, or has nowhere to keep its bounds.
#include <cordon/deputy.h>
#include <stdio.h>

struct vector {
    int n;
    int *COUNT(n) items;
};
struct value {
    int tag;
    union {
        long number WHEN(tag == 0);
        char *NTS text WHEN(tag == 1);
    } as;
};
union either {
    int *pointer;
    long number;
};
struct half {
    int *start;
    int *BND(start, __auto) at; // ERROR
};
struct packet {
    int n;
    int (COUNT(n) words)[];
};

struct packet full = {2, {1, 2}};
struct packet boastful = {3, {1, 2}}; // ERROR
int *SEQ rows[2];                     // ERROR
void external(int *SEQ *out);         // ERROR
void plain(int **out);

int *count(struct vector *vector) {
    return (int *)vector; // ERROR
}

const int *count_to_read(struct vector *vector) {
    return (const int *)vector;
}

int *tag(struct value *value) {
    return (int *)value; // ERROR
}

int **untagged(union either *either) {
    return &either->pointer; // ERROR
}

void narrower(void) {
    int *SEQ wide = 0;
    plain(&wide); // ERROR
}

void scan(void) {
    char word[4];
    sscanf("word", "%3s", word);
    sscanf("word", "%4s", word); // ERROR
}
