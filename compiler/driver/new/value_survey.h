#pragma once

#include "driver/new/draft.h"

#include <array>
#include <span>
#include <unordered_set>

namespace skc::drafting {

/// What the whole file must agree on.
struct Conventions {
  char decimal_mark = '.';
  /// Empty for the usual spellings.
  std::string time_format = {};
};

/// Which types hold every value of one column without loss. The runtime's own parsers are the judges.
class ValueSurvey {
public:
  ValueSurvey();

  void add(std::string_view text);

  /// Leaves the port's names alone.
  void describe(const Conventions& conventions, DraftPort& port) const;
  /// Numbers that must stay text, such as `007`, count too.
  bool has_only_numbers() const {
    return values_ != 0 && (has_only_digits_ || fits_mark('.') || fits_mark(','));
  }
  bool is_typed() const { return has_only_numbers() || has_a_type_left(); }
  bool has(const std::string& text) const { return distinct_.contains(text); }
  bool fits_mark(char mark) const { return has_digits_ && numbers_[mark == ','].is_real; }
  bool fits_unsigned() const { return fits_unsigned_; }
  bool has_marks() const { return !has_only_digits_; }
  bool has_commas() const { return has_commas_; }
  /// Null if there is none, or if several would read other times.
  const std::string* time_format() const;
  std::uint64_t gaps() const { return gaps_; }

private:
  /// Under one decimal mark.
  struct Numbers {
    bool is_whole = true;
    bool is_real = true;
    /// A whole number has more digits than a double keeps.
    bool is_long = false;
    bool has_zero = false;

    void add(std::string_view text, char mark);
  };

  bool has_a_type_left() const;
  bool is_truth() const;
  void add_truth(std::string_view text);
  void add_time(std::string_view text);

  std::uint64_t values_ = 0;
  std::uint64_t gaps_ = 0;
  std::array<Numbers, 2> numbers_{};
  bool has_digits_ = false;
  bool has_only_digits_ = true;
  bool has_commas_ = false;
  bool fits_unsigned_ = true;
  bool has_only_truths_ = true;
  bool has_truth_word_ = false;
  std::array<bool, 2> has_truth_{};
  std::vector<const std::string*> time_formats_;
  std::unordered_set<std::string> distinct_;
  std::string example_;
  std::string misfit_;
};

/// The time format that serves the most columns.
std::string commonest_time_format(std::span<const ValueSurvey* const> columns);

} // namespace skc::drafting
