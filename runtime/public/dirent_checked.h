/* In a file of Checked C, Cordon gives <dirent.h> its bounds-safe interfaces by itself. */
#include <dirent.h>
