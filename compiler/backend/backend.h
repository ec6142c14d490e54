#pragma once

#include "analysis/checked/program.h"
#include "plan/plan.h"

#include <string>
#include <vector>

namespace skc {

struct BackendOptions {
  /// The stem of the generated files, and the prefix of a library's functions.
  std::string name;
  /// Make a header and its functions in place of `main`.
  bool library = false;
};

struct GeneratedFile {
  std::string name;
  std::string text;
};

/// `<name>_stages.c` and `<name>_network.cpp`, which run `program` as `plan` says.
std::vector<GeneratedFile> generate(const Program& program, const Plan& plan, const BackendOptions& options);

} // namespace skc
