#include "diagnostics/spelling.h"

#include "text/edit_distance.h"

#include <algorithm>

namespace skc {
namespace {

constexpr std::size_t longest_word = 100;

} // namespace

std::optional<std::string> closest_spelling(std::string_view word,
                                            const std::vector<std::string>& candidates) {
  if (word.size() > longest_word)
    return std::nullopt;
  std::optional<std::string> closest;
  std::size_t to_beat = (word.size() + 1) / 3 + 1;
  for (const std::string& candidate : candidates) {
    const auto [shorter, longer] = std::minmax({word.size(), candidate.size()});
    if (candidate == word || longer - shorter >= to_beat)
      continue;
    if (const std::size_t distance = edit_distance(word, candidate); distance < to_beat) {
      closest = candidate;
      to_beat = distance;
    }
  }
  return closest;
}

std::string did_you_mean(std::string_view word, const std::vector<std::string>& candidates) {
  const std::optional<std::string> closest = closest_spelling(word, candidates);
  return closest ? "; did you mean '" + *closest + "'?" : "";
}

} // namespace skc
