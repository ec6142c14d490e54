#include "diagnostics/source.h"

#include <algorithm>

namespace skc {

SourceFile::SourceFile(std::string path, std::string text)
    : path_(std::move(path)), text_(std::move(text)), line_starts_{0} {
  for (std::size_t at = text_.find('\n'); at != std::string::npos; at = text_.find('\n', at + 1))
    line_starts_.push_back(at + 1);
}

std::size_t SourceFile::line_of(std::size_t offset) const {
  return static_cast<std::size_t>(std::ranges::upper_bound(line_starts_, offset) - line_starts_.begin());
}

std::size_t SourceFile::line_start(std::size_t line) const {
  return line_starts_[std::clamp<std::size_t>(line, 1, line_starts_.size()) - 1];
}

} // namespace skc
