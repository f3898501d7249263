/* In a file of Checked C, Cordon gives <stdlib.h> its bounds-safe interfaces by itself. */
#include <stdlib.h>
