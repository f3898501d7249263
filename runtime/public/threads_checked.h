/* In a file of Checked C, Cordon gives <threads.h> its bounds-safe interfaces by itself. */
#include <threads.h>
