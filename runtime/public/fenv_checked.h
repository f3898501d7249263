/* In a file of Checked C, Cordon gives <fenv.h> its bounds-safe interfaces by itself. */
#include <fenv.h>
