struct point { int x, y; };
struct point { int z; }; // error: redefinition of 'struct point'
union point *wrong; // error: this tag was declared as 'struct point'
struct repeated { int x; struct { int x; }; }; // error: duplicate member 'x'
struct endless { struct endless inner; }; // error: the member 'inner' has the incomplete type 'struct endless'
struct early { int items[]; int count; }; // error: a flexible array member must be the last member
struct wide { char bits : 9; }; // error: a bit-field of type 'char' cannot have 9 bits
struct real { float bits : 1; }; // error: a bit-field cannot have the type 'float'
struct point named = { .z = 1 }; // error: 'struct point' has no member named 'z'
int beyond[2] = { [2] = 1 }; // error: the designator is outside 'int[2]'
int text[] = "text"; // error: an array's initializer must be a list in braces, or a string of its kind
struct flags { int on : 1; const int fixed; } flags;

void use(struct point *pointer, struct opaque *opaque) {
    pointer.x; // error: 'struct point *' is not a struct or union, so it has no member 'x'
    opaque->x; // error: 'struct opaque' is incomplete, so it has no member 'x'
    flags->on; // error: 'struct flags' is not a pointer
    &flags.on; // error: a bit-field has no address
    flags = flags; // error: 'struct flags' has a read-only member, so it cannot be assigned
    opaque + 1; // error: arithmetic on a pointer to the incomplete type 'struct opaque'
    sizeof *opaque; // error: the incomplete type 'struct opaque' has no size
}
