typedef struct { int x; } point;
int add(int, int);
void nothing(void);

int use(point at, const char *text, double real) {
    int numbers[2];
    missing + 1 * missing; // error: 'missing' is undeclared
    add(*absent, absent[1].x) + 1; // error: 'absent' is undeclared
    add(1); // error: 'add' takes 2 arguments, but is given 1
    add(1, at); // error: argument 2 has the type 'point', not 'int'
    add(1, nothing()); // error: an argument cannot be 'void'
    real(); // error: a value of type 'double' cannot be called
    real % 2; // error: '%' cannot be applied to 'double' and 'int'
    text + text; // error: '+' cannot be applied to 'const char *' and 'const char *'
    -text; // error: '-' cannot be applied to 'const char *'
    *text = 'x'; // error: assignment to a read-only object of type 'const char'
    real = text; // error: 'const char *' cannot be assigned to 'double'
    numbers = numbers; // error: an object of type 'int[2]' cannot be assigned
    add(1, 2)++; // error: only an lvalue can be assigned
    &1; // error: the operand of '&' must be an lvalue
    numbers[real]; // error: a subscript must be an integer, not 'double'
    (point)1; // error: 'int' cannot be cast to 'point'
    real ? at : 1; // error: the sides of '?:' have the types 'point' and 'int'
    _Generic(real, int: 1); // error: '_Generic' has no association for 'double'
    point other = 1; // error: 'int' cannot initialize 'point'
    return at; // error: 'point' cannot be returned as 'int'
}

// Errors in the arguments of an unknown attribute do not count, and so must hide no others.
int after_attributes(void) {
    int first __attribute__((unknown(lost + 1)));
    int second __attribute__((unknown(sizeof(struct broken { int items[-1]; }))));
    struct broken third; // error: 'third' has the incomplete type 'struct broken'
    return lost; // error: 'lost' is undeclared
}
