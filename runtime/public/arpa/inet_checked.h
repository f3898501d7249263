/* In a file of Checked C, Cordon gives <arpa/inet.h> its bounds-safe interfaces by itself. */
#include <arpa/inet.h>
