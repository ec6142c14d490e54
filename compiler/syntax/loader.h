#pragma once

#include "syntax/parsed_file.h"

#include <deque>
#include <map>

namespace skc::syntax {

/// Reads and parses a program and all that it imports, each file once.
class Loader {
public:
  Loader(const ImportPaths& paths, Diagnostics& diagnostics, Errors& errors)
      : paths_(paths), diagnostics_(diagnostics), errors_(errors) {}

  /// Null after an error.
  const ParsedFile* load(const std::filesystem::path& path, Location importer = {});
  /// For text that is in no file, or that has been read already.
  const ParsedFile* load_text(const std::filesystem::path& path, std::string bytes, Location importer = {});

  /// Each comes after those it imports.
  const std::deque<ParsedFile>& files() const { return files_; }

private:
  const std::string* unsaved_text_of(const std::filesystem::path& path) const;
  const ParsedFile* follow(const Import& import, const std::filesystem::path& importer);
  void report_missing(const Import& import, const std::vector<std::filesystem::path>& folders);

  const ImportPaths& paths_;
  Diagnostics& diagnostics_;
  Errors& errors_;
  std::deque<ParsedFile> files_;
  std::map<std::filesystem::path, const ParsedFile*> loaded_;
  /// The files being loaded, outermost first.
  std::vector<std::filesystem::path> chain_;
  std::size_t bytes_ = 0;
};

/// The name to import for a stage of the standard library, if there is one of this name.
std::optional<std::string> library_with(const std::string& stage, const std::filesystem::path& stdlib);

} // namespace skc::syntax
