/* What the compiler defines for a program. These serve the trial link that comes before it has seen the program. */
#include "pools.h"

struct __cordon_pool_kind __cordon_open_kind = {.unit = 16};
const word __cordon_open_functions[1] = {0};
