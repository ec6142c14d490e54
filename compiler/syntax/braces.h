#pragma once

#include "syntax/module.h"

namespace skc {

/// Reports each block of C with a brace too many or too few, and says whether there was one. A C compiler
/// notices that only later, in code that the user never wrote. Macros can hide braces, so ask only once the C
/// has failed.
bool report_unbalanced_braces(const Module& module, Diagnostics& diagnostics);

} // namespace skc
