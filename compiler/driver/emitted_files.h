#pragma once

#include "driver/passes.h"

namespace skc {

/// What `skc emit` writes. The sources name each .p3l from the program's folder, so they are the same
/// wherever that is. With `--for-build` they keep the paths, and come with the flags that compile and link
/// them.
std::vector<GeneratedFile> emitted_files(const Invocation& call, const Installation& installation,
                                         const Translation& translation);

} // namespace skc
