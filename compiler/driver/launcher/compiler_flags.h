#pragma once

#include "driver/launcher/invocation.h"

namespace skc {

/// Takes one of gcc's flags that skc passes on. False if the word is none of them. Throws WrongCall for one
/// that would make results depend on the form.
bool take_compiler_flag(Invocation& call, const std::string& word);

/// The same for a build system's flags, which it gives to the compiler itself: only those that skc's check
/// must share are taken, and none is refused.
void heed_compiler_flag(Invocation& call, const std::string& word);

} // namespace skc
