#pragma once

#include <memory>
#include <string>
#include <vector>

struct hs_database;
struct hs_scratch;

namespace skc::rt {

/// A Pattern's expression, compiled by Hyperscan. Many threads use it at once, each with its own Scratch.
class Automaton {
public:
  using Scratch = std::unique_ptr<hs_scratch, void (*)(hs_scratch*)>;

  /// Null if Hyperscan is not installed, or refuses the CPU or the expression.
  static std::unique_ptr<Automaton> compile(const std::string& expression);
  explicit Automaton(hs_database* database) : database_(database) {}
  Automaton(const Automaton&) = delete;
  Automaton& operator=(const Automaton&) = delete;
  ~Automaton();

  static constexpr std::size_t longest_text = 1U << 30;

  Scratch make_scratch() const;
  bool occurs_in(std::string_view text, const Scratch& scratch) const;
  /// Adds rising offsets, at least one for each line in which a match ends.
  void find_in_lines(std::string_view text, std::vector<std::size_t>& offsets) const;

private:
  hs_database* database_;
};

} // namespace skc::rt
