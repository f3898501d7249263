// cordon: -fcordon=declared
// cordon: -D_FORTIFY_SOURCE=2 -D_GNU_SOURCE
// stdout: abc 1970 1 3 5 A 1
// stdout: 42 z 0 rest
// The system's own headers serve a checked scope, fortified or not.
#include <assert.h>
#include <checkedc_extensions.h>
#include <ctype.h>
#include <errno.h>
#include <stdio_checked.h>
#include <time.h>
#pragma CHECKED_SCOPE on

static int order(_Ptr<const int> a, _Ptr<const int> b) { return *a - *b; }

int main(int argc, _Nt_array_ptr<char> argv _Checked[] : count(argc))
{
    char copy _Nt_checked[8], year _Nt_checked[8], raw _Checked[4];
    strncpy(copy, "abc", sizeof copy - 1);
    time_t start = 0;
    strftime(year, sizeof year, "%Y", gmtime(&start));
    int numbers _Checked[3] = { 5, 1, 3 };
    qsort<int>(numbers, 3, sizeof(int), order);
    errno = 0;
    assert(argv[0] != NULL && errno == 0);
    printf("%s %s %d %d %d %c %d\n", copy, year, numbers[0], numbers[1], numbers[2], toupper(copy[0]), !!isdigit(year[0]));

    int number = 0;
    sscanf("42 z", "%d %c", &number, raw);
    _Unchecked {
        snprintf_array_ptr(raw + 1, 3, "%d", 77);
    }
    _Nt_array_ptr<char> tail = strdup("the rest");
    fprintf(stdout, "%d %c %d %s\n", number, raw[0], strncmp_array_ptr(raw, "z77", 3), strstr(tail, "re"));
    free<char>(tail);
    memset(numbers, 0, sizeof numbers + argc - 1); // STOP bad-bounds
}
