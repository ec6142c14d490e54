#pragma once

#include "syntax/module.h"

#include <filesystem>
#include <map>
#include <string>
#include <vector>

namespace skc {

struct AnalysisOptions {
  /// The folder that holds `skc/stage.h`.
  std::filesystem::path runtime_include;
  /// `-I`, `-D`, `-U`, `-isystem` and the like, as Clang takes them.
  std::vector<std::string> preprocessor_flags;
  /// For the embedded C only: where its `#include "x.h"` looks.
  std::vector<std::string> quote_flags;
  std::vector<std::filesystem::path> c_files;
  /// Only searched for OpenMP's pragmas.
  std::vector<std::filesystem::path> cxx_files;
  std::map<std::filesystem::path, std::vector<std::string>> flags_by_c_file;
  std::string standard = "-std=gnu17";
  /// `-Wall` and the like, for the embedded C.
  std::vector<std::string> warning_flags;
  /// The C compiler is given `-fopenmp`; or that or `-fopenmp-simd`.
  bool has_openmp = false;
  bool heeds_openmp_pragmas = false;
  std::string march = "native";
  Target target = Target::threads;
  /// Off for `skc check`, which needs no estimates, lanes or fingerprints.
  bool estimate_costs = true;
};

} // namespace skc
