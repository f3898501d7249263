// Type arguments are never inferred, and a type variable stays abstract.
struct list _For_any(T) { _Ptr<T> head; _Ptr<struct list<T>> rest; };
struct growing _For_any(T) { _Ptr<struct growing<_Ptr<T>>> rest; }; // ERROR
_For_any(T) _Ptr<T> first(_Ptr<struct list<T>> list);
_For_any(T, U) _Ptr<T> first(_Ptr<struct list<T>> list); // ERROR
_For_any(W : rep(int)) W same(W word);
typedef _Opaque long ticket;

_For_any(T) void abstract(_Array_ptr<T> items : byte_count(8))
{
    (void)sizeof(T); // ERROR
    items++; // ERROR
    static _Ptr<T> kept; // ERROR
}

void use(struct list<int> numbers, _Exists(T, struct list<T>) a, _Exists(T, struct list<T>) b, ticket t)
{
    struct list bare; // ERROR
    struct list<char> letters = numbers; // ERROR
    first(&numbers); // ERROR
    first<char>(&numbers); // ERROR
    same<long long>(1); // ERROR
    a = _Pack(numbers, _Exists(U, struct list<U>), int);
    a = _Pack(numbers, _Exists(U, struct list<U>), char); // ERROR
    (void)a.head; // ERROR
    _Unpack (A) struct list<A> left = a;
    _Unpack (B) struct list<B> right = b;
    left.head = right.head; // ERROR
    (void)(long)t; // ERROR
    (void)(t + 1); // ERROR
    typedef _Reveal long double ticket; // ERROR
}
