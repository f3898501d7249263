/* In a file of Checked C, Cordon gives <pwd.h> its bounds-safe interfaces by itself. */
#include <pwd.h>
