/* In a file of Checked C, Cordon gives <shadow.h> its bounds-safe interfaces by itself. */
#include <shadow.h>
