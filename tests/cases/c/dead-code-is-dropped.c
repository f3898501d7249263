// What a constant condition rules out needs no symbol, unless a label leads into it.
int missing(void);
extern int also_missing;
static int calls;
static int count(void) { return ++calls; }
static inline int never_used(void) { return also_missing; }

int main(void) {
    int total = sizeof missing() == 4 ? 0 : missing();
    if (sizeof(long) == 1) total += missing();
    total += (0 && missing()) + (1 || missing()) + (1 ?: missing()) + _Generic(1, int: 0, default: missing());
    switch (count()) {
        if (0) {
        case 1:
            total += 10;
        }
    }
    goto inside;
    if (0) {
    inside:
        total += 100;
    }
    return total == 112 ? 0 : 1;
}
