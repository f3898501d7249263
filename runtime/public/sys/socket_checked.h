/* In a file of Checked C, Cordon gives <sys/socket.h> its bounds-safe interfaces by itself. */
#include <sys/socket.h>
