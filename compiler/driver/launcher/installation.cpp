#include "driver/launcher/installation.h"

#include "driver/system/errors.h"

#include <fmt/core.h>

namespace skc {
namespace {

Words compiler_from(const char* variable, const Words& usual_names) {
  if (const auto text = environment_value(variable)) {
    if (Words words = find_executable(*text) ? Words{*text} : split_words(*text); !words.empty())
      return words;
  }
  for (const std::string& name : usual_names) {
    if (find_executable(name))
      return {name};
  }
  return {usual_names.front()};
}

} // namespace

Installation::Installation(int depth)
    : prefix_(std::filesystem::read_symlink("/proc/self/exe").parent_path()) {
  for (int level = 0; level < depth; ++level)
    prefix_ = prefix_.parent_path();
}

Path Installation::runtime_library(const std::string& variant) const {
  return prefix_ / fmt::format("lib/skc/libskc_runtime{}{}.a", variant.empty() ? "" : "_", variant);
}

void require_installed(const Path& file) {
  if (std::error_code ignored; !std::filesystem::exists(file, ignored))
    throw ToolError(DiagnosticId::broken_installation,
                    fmt::format("'{}' is missing; install skc again, or move its whole tree and not only "
                                "bin/skc (a symbolic link to that works)",
                                file.string()));
}

Words c_compiler() {
  return compiler_from("CC", {"cc", "gcc", "clang"});
}

Words cxx_compiler() {
  return compiler_from("CXX", {"c++", "g++", "clang++"});
}

} // namespace skc
