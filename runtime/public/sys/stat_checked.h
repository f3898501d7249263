/* In a file of Checked C, Cordon gives <sys/stat.h> its bounds-safe interfaces by itself. */
#include <sys/stat.h>
