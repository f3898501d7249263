/* In a file of Checked C, Cordon gives <netdb.h> its bounds-safe interfaces by itself. */
#include <netdb.h>
