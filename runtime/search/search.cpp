#include "search/search.h"

#include "memory/unaligned.h"
#include "search/literal.h"

#include <cstring>
#include <map>

namespace skc::rt {
namespace {

/// regexec reads about this much in the 3 ms that loading Hyperscan and compiling take.
constexpr std::size_t bytes_worth_an_automaton = std::size_t{64} << 10;

bool holds(std::string_view text, std::string_view literal) {
  return literal.empty() || memmem(text.data(), text.size(), literal.data(), literal.size()) != nullptr;
}

bool has_byte_beyond_ascii(std::string_view text) {
  std::uint64_t bits = 0;
  for (; text.size() >= sizeof bits; text.remove_prefix(sizeof bits))
    bits |= load<std::uint64_t>(&text.front());
  for (const char byte : text)
    bits |= static_cast<unsigned char>(byte);
  return (bits & 0x8080808080808080) != 0;
}

} // namespace

std::shared_ptr<const Search> Search::of(const Pattern& pattern) {
  // They outlast `exit`, as threads that use them may.
  static std::mutex& mutex = *new std::mutex;
  static auto& known = *new std::map<Pattern, std::weak_ptr<const Search>>;
  const std::lock_guard lock(mutex);
  std::erase_if(known, [](const auto& entry) { return entry.second.expired(); });
  std::weak_ptr<const Search>& entry = known[pattern];
  std::shared_ptr<const Search> search = entry.lock();
  if (search == nullptr)
    entry = search = std::make_shared<Search>(pattern);
  return search;
}

const Automaton* Search::automaton_for(std::string_view text) const {
  if (pattern_.is_literal || pattern_.expression.empty() || text.size() > Automaton::longest_text)
    return nullptr;
  if (!is_compiled_.load(std::memory_order_acquire)) {
    if (bytes_seen_.fetch_add(text.size(), std::memory_order_relaxed) + text.size() <
        bytes_worth_an_automaton)
      return nullptr;
    std::call_once(compilation_, [&] {
      automaton_ = Automaton::compile(pattern_.expression);
      is_compiled_.store(true, std::memory_order_release);
    });
  }
  return automaton_.get();
}

std::optional<bool> Search::occurs_in(std::string_view text, Automaton::Scratch& scratch) const {
  if (pattern_.is_literal)
    return holds(text, pattern_.literal);
  if (const Automaton* automaton = automaton_for(text);
      automaton != nullptr && !text.empty() && text.find('\n') == std::string_view::npos) {
    if (scratch == nullptr)
      scratch = automaton->make_scratch();
    if (!automaton->occurs_in(text, scratch))
      return false;
    if (text.back() != '\r' &&
        (pattern_.is_exact || (pattern_.is_exact_on_ascii && !has_byte_beyond_ascii(text))))
      return true;
  }
  return holds(text, pattern_.literal) ? std::nullopt : std::optional(false);
}

bool Search::find_lines(const Bytes& text, std::vector<std::size_t>& offsets) const {
  // A rare literal is found faster than the automaton runs.
  constexpr std::size_t bytes_for_a_rare_line = 2048;
  const bool has_literal = !pattern_.literal.empty();
  if (!has_literal || is_literal_common_.load(std::memory_order_relaxed)) {
    if (const Automaton* automaton = automaton_for(text.view())) {
      automaton->find_in_lines(text.view(), offsets);
      return true;
    }
  }
  if (has_literal)
    find_literal_in_lines(pattern_.literal, text, offsets);
  if (offsets.size() > 8 + text.size() / bytes_for_a_rare_line)
    is_literal_common_.store(true, std::memory_order_relaxed);
  return has_literal;
}

} // namespace skc::rt
