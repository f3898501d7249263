// cordon: -fcordon=declared,dependent
// A wide character whose last byte is zero is no terminator.
#include <cordon/deputy.h>
#include <stddef.h>

static wchar_t full[2] = L"ab", ended[3] = L"ab";
wchar_t *NTS bad = full; // ERROR
wchar_t *NTS good = ended;
