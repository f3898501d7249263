/* In a file of Checked C, Cordon gives <string.h> its bounds-safe interfaces by itself. */
#include <string.h>
