// A pointer with bounds, and a member that bounds use, have an address only as a matching pair of arguments.
struct text {
    _Array_ptr<char> bytes : count(size.used);
    struct { int used, spare; } size;
};
void fill(_Ptr<_Array_ptr<char>> out _Where *out : count(*n), _Ptr<int> n);

void use(_Ptr<struct text> t, _Array_ptr<char> own : count(length), int length)
{
    (void)&t->size.spare;
    (void)&t->size.used; // ERROR
    (void)&t->size; // ERROR
    (void)&own; // ERROR
    fill(&t->bytes, &t->size.used);
    fill(&own, &length);
    fill(&own, &t->size.spare); // ERROR
}
