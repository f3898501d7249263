// Most of what the stored form can hold. version-1.bin is the section .cordon.ir of this file's object.
int printf(const char *, ...), *table;
void *malloc(unsigned long), free(void *);
typedef int quad __attribute__((vector_size(16)));
enum colour { RED, BLUE = -4 };
struct node {
    int value : 5;
    char name[4];
    union { long whole; double real; };
    struct node *next;
} __attribute__((aligned(32)));
struct run { int count; int items[] __attribute__((counted_by(count))); };
static const struct node first = {1, "ab", .real = 2.5}, *last = &first;
static _Thread_local short grid[][2] = {[0 ... 1] = {RED, 1}, 3};
__asm__("");

static inline int sum(int count, ...) {
    __builtin_va_list list;
    __builtin_va_start(list, count);
    int total = 0;
    while (count-- > 0) total += __builtin_va_arg(list, int);
    __builtin_va_end(list);
    return total;
}

int item(struct run *run, int index) { return run->items[index]; }
int same_item(struct run *, int) __attribute__((weak, alias("item")));

long walk(const struct node *node, int count, enum colour colour) {
    static void *const ways[] = {&&done, &&done};
    quad lanes = {1, count};
    _Complex double z = 1.0i * count;
    struct node copy = *node, blank = {0};
    _Atomic int shared = 0;
    char row[count];
    for (int i = 0; i < count && node; i++, node = node->next) row[i] = node->value;
    switch (colour) {
    case BLUE: lanes = -lanes << 1; break;
    default: shared++; goto *ways[count & 1];
    }
    __asm__ volatile("" : "+r"(count) : "m"(blank) : "memory");
done:
    copy.whole = __builtin_expect(count, 1) ? &row[1] - row : (long)__real__ z;
    return sum(3, lanes[0], row[0], grid[1][1]) + copy.whole;
}

int main(void) {
    struct run *run = malloc(sizeof *run + sizeof(int));
    run->count = 1;
    run->items[0] = 40;
    int (*volatile get)(struct run *, int) = same_item;
    printf("%d %ld %s %g\n", get(run, 0), walk(last, 2, BLUE), first.name, first.real);
    free(run);
}
