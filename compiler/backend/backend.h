#pragma once

#include "analysis/checked/program.h"

#include <string>
#include <vector>

namespace skc {

struct BackendOptions {
  /// The stem of the generated files, and the prefix of a library's functions.
  std::string name;
  Form form = Form::automatic;
  Target target = Target::threads;
  /// Make a header and its functions in place of `main`.
  bool library = false;
  /// For each stage, whether to run it in vector lanes.
  std::vector<bool> in_lanes;
  /// For each stage, whether it stays on the first rank although it could travel. May be empty.
  std::vector<bool> at_home;
};

struct GeneratedFile {
  std::string name;
  std::string text;
};

/// `<name>_stages.c` and `<name>_network.cpp`, which run `program` as `term`.
std::vector<GeneratedFile> generate(const Program& program, const Term& term, const BackendOptions& options);

/// What gcc and clang need, on the C file, for every form to compute the same bytes.
std::vector<std::string> required_c_flags();

} // namespace skc
