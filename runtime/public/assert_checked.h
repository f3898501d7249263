/* In a file of Checked C, Cordon gives <assert.h> its bounds-safe interfaces by itself. */
#include <assert.h>
