#include "state/key_order.h"

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>

namespace skc::rt {
namespace {

using Entry = KeyOrder::Entry;

/// A range of this many is sorted within the cache.
constexpr std::size_t keys_in_a_range = 16 << 10;
constexpr std::size_t most_ranges = 4096;
constexpr std::size_t samples_for_each_range = 4;
constexpr std::size_t few = 24;
/// Keys that each extend the last would take one level each.
constexpr unsigned most_levels = 32;

/// Zeros follow a key's end.
std::uint64_t word_of(std::string_view key, std::size_t from) {
  return __builtin_bswap64(
      skc_load_short(key.data() + from, std::min<std::size_t>(key.size() - from, 8)).low);
}

std::size_t common_length(std::string_view first, std::string_view second, std::size_t known) {
  const std::size_t shorter = std::min(first.size(), second.size());
  while (known + 8 <= shorter && std::memcmp(&first[known], &second[known], 8) == 0)
    known += 8;
  while (known < shorter && first[known] == second[known])
    ++known;
  return known;
}

void sort_ties(std::span<Entry> entries, const CopyTable& table, Entry* room, std::size_t agreed,
               unsigned level);

/// The keys agree on their first `agreed` bytes.
void sort_from(std::span<Entry> entries, const CopyTable& table, Entry* room, std::size_t agreed,
               unsigned level) {
  constexpr std::size_t ahead = 16;
  sort_by_word(entries, room);
  // Only ties are told apart by their keys, which lie all over the memory.
  std::size_t fetched = 1;
  for (std::size_t begin = 0, end = 0; begin < entries.size(); begin = end) {
    while (end < entries.size() && entries[end].word == entries[begin].word)
      ++end;
    for (; fetched < std::min(end + ahead, entries.size()); ++fetched) {
      if (level == 0 && entries[fetched].word == entries[fetched - 1].word) {
        table.prefetch(entries[fetched - 1].copy);
        table.prefetch(entries[fetched].copy);
      }
    }
    if (end - begin > 1)
      sort_ties(entries.subspan(begin, end - begin), table, room, agreed, level);
  }
}

void sort_ties(std::span<Entry> entries, const CopyTable& table, Entry* room, std::size_t agreed,
               unsigned level) {
  const auto key_of = [&](const Entry& entry) { return table.key_of(entry.copy); };
  if (entries.size() <= 4 || level == most_levels) {
    std::ranges::sort(entries, {}, [&](const Entry& entry) { return key_of(entry).substr(agreed); });
    return;
  }
  std::string_view stem = key_of(entries.front());
  for (const Entry& entry : entries)
    stem = stem.substr(0, common_length(stem, key_of(entry), agreed));
  for (Entry& entry : entries)
    entry.word = word_of(key_of(entry), stem.size());
  sort_from(entries, table, room, stem.size(), level + 1);
}

} // namespace

/// A radix sort on the bits in which the words differ.
void sort_by_word(std::span<Entry> entries, Entry* room) {
  constexpr unsigned most_bits = 11;
  if (entries.size() <= few) {
    for (std::size_t next = 1; next < entries.size(); ++next) {
      const Entry entry = entries[next];
      std::size_t at = next;
      for (; at > 0 && entries[at - 1].word > entry.word; --at)
        entries[at] = entries[at - 1];
      entries[at] = entry;
    }
    return;
  }
  std::uint64_t least = UINT64_MAX;
  std::uint64_t most = 0;
  for (const Entry& entry : entries)
    least = std::min(least, entry.word), most = std::max(most, entry.word);
  if (least == most)
    return;
  const auto spread = static_cast<unsigned>(std::bit_width(most - least));
  const unsigned bits = std::min({spread, most_bits, static_cast<unsigned>(std::bit_width(entries.size()))});
  const auto bucket_of = [&](const Entry& entry) { return (entry.word - least) >> (spread - bits); };
  std::array<std::size_t, 1 << most_bits> all_places;
  const std::span places(all_places.data(), std::size_t{1} << bits);
  std::ranges::fill(places, 0);
  for (const Entry& entry : entries)
    ++places[bucket_of(entry)];
  std::exclusive_scan(places.begin(), places.end(), places.begin(), std::size_t{0});
  for (const Entry& entry : entries)
    room[places[bucket_of(entry)]++] = entry;
  std::copy_n(room, entries.size(), entries.begin());
  for (std::size_t begin = 0; const std::size_t end : places) {
    if (end - begin > 1)
      sort_by_word(entries.subspan(begin, end - begin), room);
    begin = end;
  }
}

void sort_by_key(std::span<Entry> entries, const CopyTable& table, Entry* room) {
  if (entries.size() < 2)
    return;
  for (Entry& entry : entries)
    entry.word = word_of(table.key_of(entry.copy), 0);
  sort_from(entries, table, room, 0, 0);
}

void KeyOrder::choose_ranges(std::span<CopyTable* const> tables, unsigned workers) {
  std::size_t keys = 0;
  for (CopyTable* table : tables) {
    tables_.push_back({table, {}, {}});
    keys += table->size();
  }
  // Several for each worker, since @end may be slow.
  const std::size_t wanted = std::min(
      {keys, most_ranges, std::max<std::size_t>(keys / keys_in_a_range, workers > 1 ? 8 * workers : 1)});
  // A table lists its copies by their hashes, so the first few are a fair sample.
  std::vector<std::string_view> samples;
  for (const CopyTable* table : tables) {
    const std::size_t end = samples.size() + table->size() * wanted * samples_for_each_range / (keys + 1) + 1;
    table->for_each([&](const char* copy) {
      samples.push_back(table->key_of(copy));
      return samples.size() < end;
    });
  }
  range_count_ = std::min(wanted, samples.size());
  if (samples.empty())
    return;
  std::ranges::sort(samples);
  stem_ = samples.front().substr(0, common_length(samples.front(), samples.back(), 0));
  for (std::size_t range = 1; range < range_count_; ++range) {
    bounds_.push_back(samples[range * samples.size() / range_count_]);
    bound_words_.push_back(first_word_of(bounds_.back()));
  }
}

/// A key that lacks the stem ties with the least or the greatest of those that could have it.
std::uint64_t KeyOrder::first_word_of(std::string_view key) const {
  if (stem_.empty() || key.starts_with(stem_))
    return word_of(key, stem_.size());
  return key < stem_ ? 0 : UINT64_MAX;
}

std::size_t KeyOrder::range_of(std::string_view key, std::uint64_t word) const {
  // The comparisons go either way, so they must not be branches.
  std::size_t below = 0;
  for (std::size_t count = bounds_.size(); count > 0; count /= 2)
    below += (count - count / 2) & -static_cast<std::size_t>(bound_words_[below + count / 2] < word);
  if (below == bounds_.size() || bound_words_[below] != word)
    return below;
  return static_cast<std::size_t>(std::ranges::upper_bound(bounds_, key) - bounds_.begin());
}

void KeyOrder::cut_table(std::size_t table) {
  auto& [source, entries, starts] = tables_[table];
  std::vector<Entry> uncut;
  std::vector<std::uint16_t> ranges;
  uncut.reserve(source->size());
  ranges.reserve(source->size());
  starts.assign(range_count_ + 2, 0);
  source->for_each([&, from = source, counts = starts.data() + 2](char* copy) {
    const std::string_view key = from->key_of(copy);
    uncut.push_back({first_word_of(key), copy});
    ++counts[ranges.emplace_back(range_of(key, uncut.back().word))];
    return true;
  });
  source->drop_index();
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  entries.resize(uncut.size());
  for (std::size_t at = 0; at < uncut.size(); ++at)
    entries[starts[ranges[at] + 1]++] = uncut[at];
}

void KeyOrder::sort_range(std::size_t range, std::vector<Entry>& sorted, std::vector<Entry>& room) const {
  sorted.clear();
  for (const CutTable& table : tables_)
    sorted.insert(sorted.end(), table.entries.data() + table.starts[range],
                  table.entries.data() + table.starts[range + 1]);
  room.resize(std::max(room.size(), sorted.size()));
  sort_from(sorted, *tables_.front().table, room.data(), 0, 0);
}

} // namespace skc::rt
