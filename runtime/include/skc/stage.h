/* All that a generated C file includes before the user's code. */
#ifndef SKC_STAGE_H
#define SKC_STAGE_H

#include "array.h"
#include "input.h"
#include "kernel.h"
#include "search.h"
#include "sum.h"
#include "times.h"

#ifdef __cplusplus
extern "C" {
#endif

__attribute__((noreturn, format(printf, 1, 2))) void skc_fail(const char* format, ...);

#ifdef __cplusplus
}
#endif

#endif
