/* In a file of Checked C, Cordon gives <utime.h> its bounds-safe interfaces by itself. */
#include <utime.h>
