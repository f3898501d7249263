// cordon: -fcordon=declared
// Postconditions and ranges change what is uninitialised, and a precondition is held to it.
struct box { _Ptr<int> item; };

_Ptr<struct box> fresh(void) _Where _Return_value : _uninit_data;
void fill(_Ptr<struct box> box _Where box : _uninit_data) _Where box : _init_data;
void show(_Ptr<struct box> box _Where box : _init_data);

int filled(void)
{
    _Ptr<struct box> box = fresh();
    fill(box);
    show(box);
    return *box->item;
}

int empty(void)
{
    _Ptr<struct box> box = 0;
    box = fresh();
    show(box); // ERROR
    return *box->item; // ERROR
}

int partly(_Array_ptr<_Ptr<int>> slots : count(4) _Where slots : _uninit_data, _Ptr<int> item)
{
    slots[0] = item _Where slots : _init_data(slots, slots + 1);
    int first = *slots[0];
    return first + *slots[1]; // ERROR
}
