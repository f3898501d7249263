/* In a file of Checked C, Cordon gives <unistd.h> its bounds-safe interfaces by itself. */
#include <unistd.h>
