/* In a file of Checked C, Cordon gives <poll.h> its bounds-safe interfaces by itself. */
#include <poll.h>
