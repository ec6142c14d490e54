#pragma once

#include "lsp/checking.h"

namespace skc::lsp {

/// Speaks the language-server protocol on stdin and stdout until the client leaves. Gives the exit status.
int serve(const ImportPaths& paths, const Checker& checker);

} // namespace skc::lsp
