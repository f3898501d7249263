/* In a file of Checked C, Cordon gives <sys/mman.h> its bounds-safe interfaces by itself. */
#include <sys/mman.h>
