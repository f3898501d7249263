/* In a file of Checked C, Cordon gives <fcntl.h> its bounds-safe interfaces by itself. */
#include <fcntl.h>
