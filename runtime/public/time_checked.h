/* In a file of Checked C, Cordon gives <time.h> its bounds-safe interfaces by itself. */
#include <time.h>
