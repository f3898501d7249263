// cordon: -fcordon=declared
// A join keeps what each path has shown.
#pragma CHECKED_SCOPE on

int either(_Nt_array_ptr<const char> s)
{
    return s[0] == '+' || s[0] == '-' ? s[1] : 0;
}

int one_path(_Nt_array_ptr<const char> s, int seen)
{
    if (s[0])
        seen++;
    return s[1] + seen; // ERROR
}

int around_a_loop(_Nt_array_ptr<const char> s)
{
    int sum = 0;
    if (!*s)
        return 0;
    do {
        sum += s[1];
        s++;
    } while (*s);
    return sum + s[1]; // ERROR
}

int through_a_variable(_Nt_array_ptr<const char> s)
{
    char c = *s;
    switch (c) {
    case 0:
    case 'a':
        return s[1]; // ERROR
    case 'b':
    case 'c':
        return s[1];
    }
    return c > ' ' ? s[1] : 0;
}

int used_up(_Nt_array_ptr<const char> s)
{
    if (s[0] && s[1]) {
        s++;
        return s[1]; // ERROR
    }
    return 0;
}
