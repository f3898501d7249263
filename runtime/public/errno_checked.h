/* In a file of Checked C, Cordon gives <errno.h> its bounds-safe interfaces by itself. */
#include <errno.h>
