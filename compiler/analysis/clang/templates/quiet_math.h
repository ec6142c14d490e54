#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wcpp"
#include <math.h>
#pragma GCC diagnostic pop
