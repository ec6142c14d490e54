#include "once.h"
#include PART
