/* In a file of Checked C, Cordon gives <syslog.h> its bounds-safe interfaces by itself. */
#include <syslog.h>
