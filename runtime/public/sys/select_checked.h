/* In a file of Checked C, Cordon gives <sys/select.h> its bounds-safe interfaces by itself. */
#include <sys/select.h>
