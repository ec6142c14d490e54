#pragma once

#include "backend/backend.h"
#include "driver/launcher/installation.h"
#include "driver/launcher/invocation.h"

namespace skc {

/// Parses the program and checks it. Gives nothing after an error.
std::optional<Program> check_program(const Invocation& call, const Installation& installation,
                                     Diagnostics& diagnostics, const UnsavedTexts& unsaved = {});

struct Translation {
  Program program;
  std::vector<GeneratedFile> sources;
};

/// The whole way from a .p3l to C and C++. Gives nothing after an error.
std::optional<Translation> translate(const Invocation& call, const Installation& installation,
                                     Diagnostics& diagnostics);

} // namespace skc
