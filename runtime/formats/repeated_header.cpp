#include "formats/repeated_header.h"

#include <algorithm>

namespace skc::rt {

RepeatedHeader::RepeatedHeader(const Header& header)
    : header_(header),
      sorted_names_(header.names.data(), header.names.data() + (header.is_in_file ? header.named_count : 0)) {
  std::ranges::sort(sorted_names_);
  for (const char first : {' ', '\t', byte_order_mark.front()})
    lengths_[static_cast<unsigned char>(first)] = UINT64_MAX;
  for (const std::string_view name : sorted_names_) {
    // An empty cell's first byte is the one that ends it.
    for (const char first :
         name.empty() ? std::string{header.dialect.separator, '"'} : std::string{name.front()})
      lengths_[static_cast<unsigned char>(first)] |=
          header.is_padded ? UINT64_MAX : std::uint64_t{1} << name.size() % 64;
  }
}

bool RepeatedHeader::is_name(std::string_view first_cell) const {
  return first_cell.starts_with(byte_order_mark) ||
         std::ranges::binary_search(sorted_names_, trimmed(first_cell));
}

bool RepeatedHeader::may_hold_number() const {
  return std::ranges::any_of(sorted_names_, [](std::string_view name) {
    return !name.empty() && name.find_first_not_of("0123456789-.,") == std::string_view::npos;
  });
}

RepeatedHeader::Likeness RepeatedHeader::likeness_of(const Row& row) const {
  if (!header_.is_in_file || row.flaw != Row::Flaw::none || row.has_surplus ||
      row.cells.size() < header_.named_count)
    return Likeness::none;
  std::string_view first = row.cells.front().view();
  const bool is_marked = first.starts_with(byte_order_mark);
  if (is_marked)
    first.remove_prefix(byte_order_mark.size());
  if (is_marked && first.size() >= 2 && first.front() == '"' && first.back() == '"')
    first = first.substr(1, first.size() - 2);
  const auto name_at = [&](std::size_t cell) { return trimmed(cell == 0 ? first : row.cells[cell].view()); };
  for (std::size_t cell = 0; cell < header_.named_count; ++cell)
    if (!std::ranges::binary_search(sorted_names_, name_at(cell)))
      return Likeness::none;

  std::vector<std::string_view> names;
  names.reserve(header_.named_count);
  for (std::size_t cell = 0; cell < header_.named_count; ++cell)
    names.push_back(name_at(cell));
  if (std::equal(names.begin(), names.end(), header_.names.begin()))
    return is_marked ? Likeness::marked : Likeness::same;
  std::ranges::sort(names);
  return names == sorted_names_ ? Likeness::reordered : Likeness::none;
}

} // namespace skc::rt
