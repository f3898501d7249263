/* In a file of Checked C, Cordon gives <stdio.h> its bounds-safe interfaces by itself. */
#include <stdio.h>
