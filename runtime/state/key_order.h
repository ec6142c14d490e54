#pragma once

#include "state/copy_table.h"

#include <span>

namespace skc::rt {

/// Puts the copies of several tables in the order of their keys, by a sample sort. Only choosing the ranges
/// is serial: then each table is cut into them, and each range is sorted, on any number of threads.
class KeyOrder {
public:
  struct Entry {
    /// Eight bytes of the key, as a number, from a place before which the entries around it agree.
    std::uint64_t word;
    char* copy;
  };

  void choose_ranges(std::span<CopyTable* const> tables, unsigned workers);
  std::size_t range_count() const { return range_count_; }
  /// It takes the place of the table's index.
  void cut_table(std::size_t table);
  /// Once every table is cut.
  void sort_range(std::size_t range, std::vector<Entry>& sorted, std::vector<Entry>& room) const;

private:
  struct CutTable {
    CopyTable* table;
    std::vector<Entry> entries;
    /// Where each range starts in them, and the last one ends.
    std::vector<std::size_t> starts;
  };

  std::uint64_t first_word_of(std::string_view key) const;
  std::size_t range_of(std::string_view key, std::uint64_t word) const;

  std::vector<CutTable> tables_;
  std::size_t range_count_ = 0;
  /// What all the sampled keys begin with.
  std::string_view stem_;
  /// The least key of each range but the first, and its word.
  std::vector<std::string_view> bounds_;
  std::vector<std::uint64_t> bound_words_;
};

// These have `room` for as many entries again.

/// Ties keep their order.
void sort_by_word(std::span<KeyOrder::Entry> entries, KeyOrder::Entry* room);
/// For copies that are laid out as the table's. It changes their words.
void sort_by_key(std::span<KeyOrder::Entry> entries, const CopyTable& table, KeyOrder::Entry* room);

} // namespace skc::rt
