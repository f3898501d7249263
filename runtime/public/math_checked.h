/* In a file of Checked C, Cordon gives <math.h> its bounds-safe interfaces by itself. */
#include <math.h>
