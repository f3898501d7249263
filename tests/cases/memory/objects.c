// Objects and array members are exact to the byte, under each kind of access and of definition.
// cordon: -w
// cordon: -w -fcommon -fPIC
// with: _elsewhere.c
#include "_trials.h"

typedef int four __attribute__((vector_size(16), aligned(4)));
struct record { int id; char name[4]; int grid[2][2]; struct { char tag[2], last[2]; } parts[2]; char tail[1]; };
struct counted { char *text; int length; };

TRIAL(bit_field) { struct { unsigned a : 8, b : 9; } *p = malloc(3 - over); p->a = 1;
    p->b = 1; } // stops out-of-bounds
TRIAL(packed) { struct __attribute__((packed)) { char a; long b; } *p = malloc(9 - over); p->b = 1; } // stops out-of-bounds
TRIAL(vector) { int *p = calloc(5, 4); four v = *(four *)(p + 1 + over); sink = v[0]; } // stops out-of-bounds
TRIAL(lane) { four v = {0}; v[3 + over] = 1; sink = v[0]; } // stops out-of-bounds
TRIAL(complex_part) { _Complex double *z = malloc(16 - over); __imag__ *z = 1; } // stops out-of-bounds
TRIAL(struct_written) { struct counted c = {"a", 1}, *p = malloc(16 - over); *p = c; } // stops out-of-bounds
TRIAL(struct_read) { struct counted *p = calloc(16 - over, 1), c = *p; sink = c.length; } // stops out-of-bounds
TRIAL(struct_from_literal) { struct record *p = malloc(sizeof *p - over); *p = (struct record){1}; } // stops out-of-bounds
APART static int length_of(struct counted c) { return c.length; }
TRIAL(struct_passed) { struct counted a[2] = {0}; sink = length_of(a[1 + over]); } // stops out-of-bounds
TRIAL(scalar_read_wide) { int x = 0; if (over) sink = *(long *)&x; } // stops out-of-bounds
TRIAL(rows_run_together) { int a[2][3] = {0}; sink = a[0][5 + over]; } // stops out-of-bounds
TRIAL(rows_of_variable_length) { int n = 2 + sink, a[n][n]; a[1][1 + over] = 0; } // stops out-of-bounds
TRIAL(unread_store) { char a[4]; a[3 + over] = 1; } // stops out-of-bounds
__attribute__((pure)) static int second_of(int *p) { return p[1]; } // stops out-of-bounds
TRIAL(unused_pure_call) { second_of(calloc(8 - over, 1)); }
TRIAL(output_of_assembly) { int *p = malloc(4); __asm__ volatile("" : "=r"(p[over])); } // stops out-of-bounds
TRIAL(far_index) { int *p = malloc(4); p[over ? 1L << 61 : 0] = 1; } // stops out-of-bounds
TRIAL(empty_block) { char *p = malloc(0); if (over) *p = 0; } // stops out-of-bounds
TRIAL(constant_index) { int a[2] = {0}; if (over) a[2] = 1; sink = a[0]; } // stops out-of-bounds
TRIAL(loop_bound) { static int a[4]; for (int i = 0; i < 4 + over; i++) a[i] = i; } // stops out-of-bounds
TRIAL(constant_loop_bound) { static int a[4]; if (over) for (int i = 0; i <= 4; i++) sink += a[i]; } // stops out-of-bounds
TRIAL(index_that_overflows) { char a[4]; int i = 0x7fffffff * over; if (i >= 0 && i + 1 < 4) a[i] = 0; else a[4] = 0; } // stops out-of-bounds
TRIAL(negative_length) { char a[1 - 100 * over]; a[0] = 1; sink = a[0]; } // stops out-of-bounds

APART static int next(int x) { return x; }
TRIAL(member_stepped) { struct record r; int i = 3 + over; r.name[i++] = next(1); } // stops out-of-bounds
TRIAL(member_updated) { struct record *r = calloc(2, sizeof *r); r++->name[next(3 + over)] += next(1); } // stops out-of-bounds
TRIAL(member_before_start) { static struct record r; sink = r.name[-over]; } // stops out-of-bounds
TRIAL(member_index_first) { static struct record r; sink = (3 + over)[r.name]; } // stops out-of-bounds
TRIAL(member_of_rows) { struct record r = {0}; sink = r.grid[0][3 + over]; } // stops out-of-bounds
TRIAL(member_of_element) { struct record r = {0}; sink = r.parts[0].last[2] + r.parts[0].tag[1 + over]; } // stops out-of-bounds
TRIAL(member_named_beside_calls) {
    struct record all[2], *r = all;
    memcpy(r++->name, "abcde", next(4 + over)); // stops out-of-bounds
}
static void fill(char *p, int n) { memset(p, 0, n); p[n - 1] = 1; } // stops out-of-bounds
TRIAL(member_behind_a_pointer) { struct record r; fill(r.name, sizeof r - 4 + over); }
TRIAL(last_member) { struct record *r = malloc(sizeof *r + 6); r->tail[9 + over] = 0; } // stops out-of-bounds
static struct { int count; short items[]; } flexible = {3, {1, 2, 3}};
TRIAL(initialised_flexible_member) { sink = flexible.items[2 + over]; } // stops out-of-bounds

extern int elsewhere_table[], elsewhere_next[6];
extern _Thread_local int elsewhere_own[];
__attribute__((weak)) int overridden[2] = {2}, not_overridden[4] = {3};
int follows_weak[4] = {4};
static int target[4];
extern int alias[4] __attribute__((alias("target")));
TRIAL(extern_of_unknown_size) { sink = elsewhere_table[5 + over]; } // stops out-of-bounds
TRIAL(extern_of_known_size) { sink = elsewhere_next[-over]; } // stops out-of-bounds
TRIAL(extern_thread_local) { elsewhere_own[2 + over] = 1; } // stops out-of-bounds
TRIAL(weak_and_overridden) { kept = overridden; sink = ((int *)kept)[7 + over]; } // stops out-of-bounds
TRIAL(weak) { sink = not_overridden[3 + over]; } // stops out-of-bounds
TRIAL(end_of_weak) { kept = not_overridden + 4; sink = ((int *)kept)[over - 1]; } // stops out-of-bounds
__attribute__((common)) int tentative[2];
TRIAL(common_and_larger_elsewhere) { kept = tentative; sink = ((int *)kept)[3 + over]; } // stops out-of-bounds
int merged[3];
TRIAL(tentative_definition) { merged[2 + over] = 1; } // stops out-of-bounds
extern int missing __attribute__((weak));
TRIAL(weak_and_missing) { if (over) sink = missing; } // stops null
TRIAL(aliased) { sink = alias[3 + over]; } // stops out-of-bounds
TRIAL(name_of_function) { const char *p = __func__; sink = p[16 + over]; } // stops out-of-bounds
static int *literal = (int[]){1, 2};
TRIAL(literal_at_file_scope) { sink = literal[1 + over]; } // stops out-of-bounds
TRIAL(wide_literal) { sink = L"ab"[2 + over]; } // stops out-of-bounds

__attribute__((section("entries"), used)) static int first_entry = 1, second_entry = 2;
extern int __start_entries[], __stop_entries[];
TRIAL(section_is_walked_whole) {
    int total = 0;
    for (int *entry = __start_entries; entry < __stop_entries; entry++) total += *entry;
    sink = target[total + over]; // stops out-of-bounds
}

struct pair { double x, y; };
static int of_int(int x) { return x; }
static double of_double(double x) { return x; }
static void of_pointer(char *p) {}
static int of_pair(struct pair p) { return p.x; }
static struct record makes_record(void) { return (struct record){1}; }
static int promoted(c, f) char c; float f; { return c + f; }
#define AS(type, good, bad) ((type)(kept = over ? (void *)bad : (void *)good))
TRIAL(call_float_for_int) { AS(int (*)(int), of_int, of_double)(1); } // stops bad-call
TRIAL(call_int_for_pointer) { AS(void (*)(int), of_int, of_pointer)(1); } // stops bad-call
TRIAL(call_uses_no_result) { sink = AS(long (*)(char *), strlen, of_pointer)(""); } // stops bad-call
TRIAL(call_lacks_argument) { AS(int (*)(), getpid, of_int)(); } // stops bad-call
TRIAL(call_with_struct) { AS(int (*)(struct pair), of_pair, of_int)((struct pair){0}); } // stops bad-call
TRIAL(call_ignores_large_result) { AS(void (*)(void), getpid, makes_record)(); } // stops bad-call
#ifdef __aarch64__
static struct four_doubles { double all[4]; } in_registers(void) { return (struct four_doubles){0}; }
#else
static void in_registers(void) {}
#endif
TRIAL(call_ignores_floating_result) { AS(void (*)(void), in_registers, makes_record)(); } // stops bad-call
TRIAL(call_old_style) { AS(int (*)(), promoted, of_pair)('a', 1.0f); } // stops bad-call
TRIAL(call_null) { AS(int (*)(int), of_int, 0)(1); } // stops null

struct with_few { long key, few[4], tail; };
APART static long element_then_first(struct with_few *short_one, int index) {
    short_one->key = 1;
    short_one->few[index] = 2; // stops out-of-bounds
    return short_one->few[0];
}
TRIAL(first_of_two_overruns) { sink = element_then_first(malloc(over ? sizeof(long) : sizeof(struct with_few)), 1); }

struct head { long first, second, third; };
struct longer { struct head head; long fourth; };
APART static void write_then_branch(struct longer *longer, struct head *out, int which, long *seen) {
    long fourth;
    longer->head.second = 1; // stops out-of-bounds
    if (which)
        fourth = longer->fourth + 1;
    else
        fourth = longer->fourth * 3;
    *out = longer->head;
    *seen = fourth;
}
TRIAL(end_that_only_a_later_branch_settles) {
    static struct head out;
    static long seen;
    write_then_branch(calloc(over ? sizeof(long) : sizeof(struct longer), 1), &out, (int)sink, &seen);
}
