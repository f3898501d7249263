// cordon: -fcordon=declared
// cordon:
// stdout: 2 1 b 9
// stdout: 1.5 -3 7 -4
// stdout: 5 8
// Generic code reads what its callers wrote through other types, by pointer, by value and through callbacks.
#include <stdio.h>
#pragma CHECKED_SCOPE on
struct pair _For_any(A, B) {
    _Ptr<A> first;
    union { _Ptr<B> second; long unused; };
};
struct cell _For_any(W : rep(void *)) { W value; };
_For_any(T) typedef _Ptr<T> chooser(_Ptr<T> a, _Ptr<T> b);
_For_any(T) typedef _Ptr<struct pair<T, T>> twins;

_For_any(T) static void swap(_Ptr<_Ptr<T>> a, _Ptr<_Ptr<T>> b)
{
    _Ptr<T> old = *a;
    *a = *b;
    *b = old;
}

_For_any(A, B) static struct pair<B, A> flipped(struct pair<A, B> pair)
{
    return (struct pair<B, A>){ pair.second, { pair.first } };
}

_For_any(W : rep(void *)) static W exchange(_Ptr<struct cell<W>> cell, W value)
{
    W old = cell->value;
    cell->value = value;
    return old;
}

static chooser later;
_For_any(T) static _Ptr<T> later(_Ptr<T> a, _Ptr<T> b) { return b; }
static _Ptr<chooser> chosen = 0;

int main(void)
{
    int one = 1, two = 2, nine = 9;
    char letter = 'b';
    _Ptr<int> p = &one, q = &two;
    swap<int>(&p, &q);
    struct pair<char, int> back = flipped<int, char>((struct pair<int, char>){ &nine, { &letter } });
    printf("%d %d %c %d\n", *p, *q, *back.first, *back.second);

    struct cell<float> real = { 1.5f };
    struct cell<signed char> small = { 0 };
    small.value = -3;
    float old = exchange<float>(&real, 7);
    int before = exchange<signed char>(&small, -4);
    printf("%g %d %g %d\n", old, before, real.value, small.value);

    int five = 5, eight = 8;
    struct pair<int, int> both = { &five, { &eight } };
    twins<int> same = &both;
    _Ptr<chooser<int>> pick = later<int>;
    printf("%d %d\n", *pick(same->second, same->first), chosen ? *chosen<int>(p, q) : *later<int>(p, same->second));
}
