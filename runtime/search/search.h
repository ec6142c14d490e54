#pragma once

#include "formats/line_filter.h"
#include "search/automaton.h"
#include "search/pattern.h"

#include <optional>

namespace skc::rt {

/// Many threads use it at once.
class Search final : public LineFinder {
public:
  /// Replicas that ask for the same one share it, so that it is compiled once.
  static std::shared_ptr<const Search> of(const Pattern& pattern);
  explicit Search(Pattern pattern) : pattern_(std::move(pattern)) {}

  /// Nothing if only regexec can tell. `scratch` is the caller's own, and starts empty.
  std::optional<bool> occurs_in(std::string_view text, Automaton::Scratch& scratch) const;
  bool find_lines(const Bytes& text, std::vector<std::size_t>& offsets) const override;

private:
  const Automaton* automaton_for(std::string_view text) const;

  Pattern pattern_;
  mutable std::atomic<bool> is_literal_common_ = false;
  mutable std::atomic<std::size_t> bytes_seen_ = 0;
  mutable std::once_flag compilation_;
  mutable std::atomic<bool> is_compiled_ = false;
  mutable std::unique_ptr<Automaton> automaton_;
};

} // namespace skc::rt
