/* The edits that would lift a program's limits. The report and --stats each choose among them. */
#ifndef SKC_REMEDY_H
#define SKC_REMEDY_H

#include "types.h"

typedef enum SKC_AS_INT skc_limit {
  SKC_LIMIT_SERIAL,
  SKC_LIMIT_BUSY_KEY,
  SKC_LIMIT_ENDING,       /* an @end on one thread */
  SKC_LIMIT_SCALAR_CALLS, /* of libm, which lanes make one by one */
  SKC_LIMIT_FEW_ITEMS,
  SKC_LIMIT_WAITING,
  SKC_LIMIT_READING,
  SKC_LIMIT_WRITING,
  SKC_LIMIT_ELEMENTS_IN_ORDER /* of a stage in a map or reduce, where the items are few */
} skc_limit;

typedef struct skc_remedy {
  skc_limit limit;
  size_t first_stage;
  size_t last_stage;
  const char* text;
} skc_remedy;

#define SKC_LEAST_ADVISED_GAIN 1.1
#define SKC_USUAL_VECMATH_SPEEDUP 3
#define SKC_NO_NEXT_STEP "none; skc knows no edit that would gain 10% on this many cores."

#endif
