/* In a file of Checked C, Cordon gives <grp.h> its bounds-safe interfaces by itself. */
#include <grp.h>
