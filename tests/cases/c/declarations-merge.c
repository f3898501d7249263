// Later declarations complete earlier ones, in any scope, and aliases find their targets.
extern int table[];
int *last = &table[2];
int (*whole)[] = &table;
int table[3] = { 1, 2, 3 };
int one_element[];

static int twice();
static int (*pointer)() = twice;
static int twice(int value) { return 2 * value; }

static int narrow(char, double);
static int narrow(letter, scale) char letter; float scale; { return letter * scale; }

static int hidden(void) { return 7; }
int visible(void) __attribute__((alias("hidden")));
int labelled(void) __asm__("visible");
extern int absent(void) __attribute__((weak));

extern inline __attribute__((gnu_inline)) int replaced(void) { return 1; }
int replaced(void) { return 2; }

struct later *forward;
struct later { int value; } object = { 5 };
typedef int number;
typedef int number;

static int from_block(void) {
    int shared = 1;
    {
        extern int shared;
        return shared;
    }
}
int shared = 9;

int main(void) {
    forward = &object;
    one_element[0] = 4;
    if (*last != 3 || (*whole)[0] != 1 || pointer(4) != 8 || narrow(3, 1.5) != 4) return 1;
    if (labelled() != 7 || absent || replaced() != 2 || from_block() != 9) return 2;
    return forward->value + one_element[0] == (number)9 ? 0 : 3;
}
