// What a checked scope refuses to declare or to use.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
int *plain;
int variadic(int n, ...);
int unprototyped();

#pragma CHECKED_SCOPE on
struct members {
    int *bare; // ERROR
    int *counted : count(n);
    int n;
};
struct exempt _Unchecked { int *bare; };
void parameter(int n,
               _Ptr<int *> deep); // ERROR

void uses(struct exempt e, _Array_ptr<char> bytes : count(8), _Array_ptr<int> sized : count(n), int n)
{
    (void)plain; // ERROR
    (void)e.bare; // ERROR
    variadic(1); // ERROR
    unprototyped(); // ERROR
    (void)malloc(4); // ERROR
    strcpy(bytes, "x"); // ERROR
    (void)&n; // ERROR
    int i = 0;
    i = i++; // ERROR
    i = (i++, 2);
    printf("%d %*s %zu %Lg %p\n", i, 3, "x", sizeof i, 1.0L, bytes);
    printf("%s", bytes); // ERROR
    printf("%ld", i); // ERROR
    printf("%d %d", i); // ERROR
    printf("%n", &i); // ERROR
    scanf("%d %*s %c", &i, bytes);
    scanf("%7s", bytes); // ERROR
    scanf("%hd", &i); // ERROR
    double real = 0;
    scanf("%lf", &real);
    scanf("%llf", &real); // ERROR
    scanf("%zc", bytes); // ERROR
#pragma CHECKED_SCOPE off
    (void)plain;
}

int *after_the_block; // ERROR
