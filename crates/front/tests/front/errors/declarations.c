typedef unsigned long size;
size length(const char *);
int length(const char *); // error: conflicting types for 'length': 'int (const char *)' here, but 'size (const char *)' before
int once = 1;
int once = 2; // error: redefinition of 'once'
int open(void);
static int open(void); // error: 'open' is declared 'static' after a declaration that is not
void body(void) {}
void body(void) {} // error: redefinition of 'body'
typedef int size; // error: conflicting types for 'size': 'int' here, but 'unsigned long' before
enum { once }; // error: 'once' is already declared in this scope
int negative[1 - 2]; // error: the length of an array is negative
int huge[1UL << 62]; // error: the array is too large
int variable;
int unknown[variable]; // error: the length of an array at file scope must be constant
int copy = variable; // error: the initializer of a static object must be constant
int fraction[1.5]; // error: the length of an array must be an integer, not 'double'
struct opaque never; // error: 'never' has the incomplete type 'struct opaque'
struct opaque several[2]; // error: an array cannot have elements of type 'struct opaque'
int array_result(void)[3]; // error: a function cannot return 'int[3]'
int two(int, void); // error: 'void' must be the only parameter, and have no name
int odd __attribute__((aligned(3))); // error: the alignment 3 is not a power of two up to 2^28
typedef int ragged __attribute__((vector_size(6))); // error: there is no vector of 'int' with the size 6
_Static_assert(sizeof(int) == 1, "too wide"); // error: static assertion failed: "too wide"

void locals(int count) {
    int count; // error: 'count' is already declared in this scope
    static int kept[variable]; // error: the size of the static array 'kept' is not constant
    static int *escaping = &count; // error: the initializer of a static object must be constant
    int filled[variable] = { 1 }; // error: a variable-length array cannot be initialized
}
