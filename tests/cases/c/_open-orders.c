#define ORDERS host_orders
#include "_open-orders.h"
