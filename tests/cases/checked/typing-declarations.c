// What can be declared with bounds or an interface, and what needs a first value.
int length;
_Ptr<int> one : count(1); // ERROR
float real : byte_count(4); // ERROR
int *described : itype(_Ptr<long>); // ERROR
_Nt_array_ptr<float> reals; // ERROR
int mixed[2] _Checked[2]; // ERROR
char full _Nt_checked[3] = "abc"; // ERROR
struct named { char name _Nt_checked[3]; } nested[] = { { "ab" }, { { 'a', 'b', 'c' } } }; // ERROR
struct outside { _Array_ptr<int> data : count(length); }; // ERROR
_Ptr<int> old_style(); // ERROR

int sum(_Array_ptr<int> p : count(a + b), int a, int b);
int sum(_Array_ptr<int> q : count(y + x), int x, int y);
int sum(_Array_ptr<int> p : count(a), // ERROR
        int a, int b);
int positive(int n _Where n > 0);
int positive(int n);
int positive(int n _Where n > 1); // ERROR
int (*forgetful)(int) = 0;
_Ptr<int (int)> without_the_clause = positive; // ERROR

void locals(int n, volatile int changing)
{
    _Array_ptr<int> unbounded;
    _Nt_array_ptr<char> text; // ERROR
    int *plain : count(1) = 0; // ERROR
    int sized _Checked[n]; // ERROR
    static _Array_ptr<int> lasting : count(n); // ERROR
    _Array_ptr<int> unsteady : count(changing) = 0; // ERROR
    _Where n; // ERROR
    _Bundled {
        if (n) // ERROR
            n = 0;
    }
}
