#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace skc {

/// A file's text, without a BOM and with LF line ends.
class SourceFile {
public:
  SourceFile(std::string path, std::string text);

  /// As the user or the importer spelt it.
  const std::string& path() const { return path_; }
  const std::string& text() const { return text_; }
  /// Lines and columns count from 1.
  std::size_t line_of(std::size_t offset) const;
  std::size_t line_start(std::size_t line) const;

private:
  std::string path_;
  std::string text_;
  std::vector<std::size_t> line_starts_;
};

struct Location {
  /// Null for something that has no place, such as a command-line option.
  const SourceFile* file = nullptr;
  std::size_t offset = 0;

  std::size_t line() const { return file->line_of(offset); }
  std::size_t column() const { return offset - file->line_start(line()) + 1; }
};

/// A piece of a source file, verbatim.
struct Snippet {
  std::string text;
  Location location;
};

} // namespace skc
