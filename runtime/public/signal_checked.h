/* In a file of Checked C, Cordon gives <signal.h> its bounds-safe interfaces by itself. */
#include <signal.h>
