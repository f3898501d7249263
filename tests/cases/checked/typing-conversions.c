// Which implicit conversions and casts go between the kinds of pointer.
struct holder { _Ptr<int> item; };
int twice(int n);

void unchecked(int *plain, _Ptr<int> one, _Array_ptr<int> many : count(2), _Nt_array_ptr<int> ended, int (*unknown)(int))
{
    one = many;
    plain = (int *)one;
    plain = one; // ERROR
    ended = many; // ERROR
    _Ptr<float> other = one; // ERROR
    long number = one; // ERROR
    one = 7; // ERROR
    _Ptr<int (int)> known = twice;
    known = unknown; // ERROR
    known = (_Ptr<int (int)>)unknown; // ERROR
    known = _Assume_bounds_cast<_Ptr<int (int)>>(unknown);
    (void)(plain ? one : many); // ERROR
    one = _Dynamic_bounds_cast<_Ptr<int>>(many, count(1)); // ERROR
    many = _Dynamic_bounds_cast<_Array_ptr<int>>(many); // ERROR
}

_Checked void checked(_Ptr<struct holder> holder, _Array_ptr<char> bytes : count(4))
{
    _Array_ptr<void> raw = bytes;
    raw = holder; // ERROR
    _Checked _Bounds_only {
        raw = holder;
    }
    raw++; // ERROR
    (void)(_Nt_array_ptr<char>)bytes; // ERROR
    (void)(char *)bytes; // ERROR
}
