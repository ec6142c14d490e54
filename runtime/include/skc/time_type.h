#ifndef SKC_TIME_TYPE_H
#define SKC_TIME_TYPE_H

#include <stdint.h>

/* Microseconds since 1970-01-01T00:00:00Z. Every day has 86,400 seconds. */
typedef int64_t skc_time;

#define SKC_SECOND INT64_C(1000000)
#define SKC_MINUTE INT64_C(60000000)
#define SKC_HOUR INT64_C(3600000000)
#define SKC_DAY INT64_C(86400000000)

#endif
