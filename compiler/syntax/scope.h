#pragma once

#include "syntax/parsed_file.h"

#include <map>

namespace skc::syntax {

struct Binding {
  const Definition* definition = nullptr;
  /// The names inside the definition are looked up from here.
  const ParsedFile* file = nullptr;
};

/// Finds what a name means in a file: its own definition, or else the nearest imported one. The standard
/// library's come last.
class Scopes {
public:
  Scopes(std::filesystem::path stdlib, Errors& errors) : stdlib_(std::move(stdlib)), errors_(errors) {}

  /// Reports an unknown or ambiguous name, once for each file, and then gives no definition.
  Binding look_up(const Expression& use, const ParsedFile& file);
  bool defines(const std::string& name, const ParsedFile& file) const;

private:
  Binding look_up_imported(const Expression& use, const ParsedFile& file);
  void report_unknown(const Expression& use, const std::vector<const ParsedFile*>& visible);

  std::filesystem::path stdlib_;
  Errors& errors_;
  std::map<std::pair<const ParsedFile*, std::string>, Binding> imported_;
};

} // namespace skc::syntax
