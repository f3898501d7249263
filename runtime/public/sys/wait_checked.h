/* In a file of Checked C, Cordon gives <sys/wait.h> its bounds-safe interfaces by itself. */
#include <sys/wait.h>
