// cordon: -fcordon=declared
// A suspension that the caller could see must end before the function does.
struct list { _Array_ptr<int> data : count(n); int n; };

void private(struct list own)
{
    _Where _Suspends(own);
    own.n = 100;
}

void shared(_Ptr<struct list> list)
{
    _Where _Suspends(*list);
    list->n = 100;
} // ERROR
