// cordon: -fcordon=declared,dependent
// cordon: -fcordon=dependent
// stdout: 5 abc 3 8 text 499999
// Correct code that must be neither refused nor stopped.
#include <cordon/deputy.h>
#include <ptrcheck.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct vector {
    int n;
    int *__counted_by(n) items;
};
struct value {
    int tag, n;
    union {
        long number WHEN(tag == 0);
        int *COUNT(n) list WHEN(tag == 1);
    } as;
};
struct choice {
    int tag;
    union {
        long number WHEN(tag == 0);
        const char *text WHEN(tag == 1);
    } as;
};
struct document {
    char *NTS text;
};

static const char greeting[] = "abc";
static jmp_buf back;

static void reserve(struct vector *vector, int n) {
    vector->n = n;
    vector->items = n ? calloc(n, sizeof(int)) : NULL;
}

static int sum_of_two(int *COUNT(n) items, int n) {
    __typeof__(items) second = items + 1;
    __auto_type third = second;
    return *second + *++third;
}

static void copy(struct choice *to, const struct choice *from) {
    to->tag = from->tag;
    to->as = from->as;
}

static size_t length(const char *text) {
    return strlen(text);
}

/* It would take minutes if each subscript searched from the start. */
static int last_index(struct document *document) {
    int i = 0;
    while (document->text[i + 1])
        i++;
    return i;
}

int main(int argc, char **argv) {
    int three[3] = {1, 2, 3}, eight[8] = {[7] = 8}, *volatile kept = three;
    if (!setjmp(back)) {
        kept = eight;
        longjmp(back, 1);
    }
    struct vector vector;
    reserve(&vector, 3);
    char (NT name)[4];
    memcpy(name, greeting, length(greeting) + 1);
    struct value value = {0, 0, {77}};
    value.n = 50;
    struct choice number = {0, {5}}, text = {1, {.text = "text"}};
    copy(&number, &text);
    struct document document = {memset(calloc(500001, 1), 'x', 500000)};
    int *third = TC((int *)(size_t)&three[2]);
    printf("%d %s %d %d %s %d\n", sum_of_two(three, 3), name, *third, kept[6 + argc], number.as.text, last_index(&document));
    return !argv;
}
