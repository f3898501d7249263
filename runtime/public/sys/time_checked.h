/* In a file of Checked C, Cordon gives <sys/time.h> its bounds-safe interfaces by itself. */
#include <sys/time.h>
