#include <string.h>

void fetch_key(unsigned char *key, size_t size) { memset(key, 7, size); }
