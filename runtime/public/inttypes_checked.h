/* In a file of Checked C, Cordon gives <inttypes.h> its bounds-safe interfaces by itself. */
#include <inttypes.h>
