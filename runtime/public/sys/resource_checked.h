/* In a file of Checked C, Cordon gives <sys/resource.h> its bounds-safe interfaces by itself. */
#include <sys/resource.h>
