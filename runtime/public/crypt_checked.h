/* In a file of Checked C, Cordon gives <crypt.h> its bounds-safe interfaces by itself. */
#include <crypt.h>
