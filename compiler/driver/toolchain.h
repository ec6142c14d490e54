#pragma once

#include "backend/backend.h"
#include "driver/launcher/installation.h"
#include "driver/launcher/invocation.h"

namespace skc {

struct Executable {
  Path path;
  /// What the compilers read, and what the linker read, other than the generated files.
  std::vector<Path> headers;
  std::vector<Path> libraries;
  /// What the tools said although they succeeded.
  std::string warnings;
};

/// Compiles and links `sources` in the existing `folder`. Throws ToolError.
Executable build_executable(const Invocation& call, const Installation& installation, const Program& program,
                            const std::vector<GeneratedFile>& sources, const Path& folder);

/// Where a quoted `#include` of the embedded C looks: in the program's folder, then in the user's, and last
/// in those of imports, so that an import hides no header.
Words quote_flags(const Invocation& call, const Module& module);

/// What any C compiler needs for the generated C file, whoever runs it.
Words stage_flags(const Invocation& call, const Program& program);

/// The `-L` folders.
std::vector<Path> library_folders(const Invocation& call);

/// Throws WrongCall if `march` names no CPU.
void require_known_cpu(const std::string& march);

} // namespace skc
