// Finds the wanted columns among the cells of one row.
#include "formats/csv_binding.h"

#include "formats/unicode.h"

#include <algorithm>
#include <map>
#include <utility>

namespace skc::rt {
namespace {

void sort_bindings(Header& header) {
  std::ranges::sort(header.bindings, {}, [](const Header::Binding& binding) {
    return std::tuple(binding.cell, binding.column.field.offset, binding.column.field.bit_offset);
  });
  header.shares_cells =
      std::ranges::adjacent_find(header.bindings, {}, &Header::Binding::cell) != header.bindings.end();
}

class Binder {
public:
  Binder(const std::vector<WantedColumn>& columns, const Row& row, Candidate& candidate)
      : candidate_(candidate), header_(candidate.header), names_(header_.names),
        owners_(names_.size(), Owner::none) {
    for (std::size_t cell = 0; cell < names_.size(); ++cell)
      if (std::string& name = names_[cell]; row.cells[cell].has_doubled_quotes)
        name.resize(unescape({name.data(), name.size(), true, true, false}).size());
    for (const WantedColumn& column : columns) {
      if (column.position && *column.position < header_.names.size())
        bind(column, *column.position);
      else
        header_.absent.push_back(column);
    }
  }

  /// Binds the absent columns whose names equal a cell's, once both are spelt in this way.
  void match(std::string (*spell)(std::string_view)) {
    if (header_.absent.empty())
      return;
    std::multimap<std::string, std::size_t> cells;
    for (std::size_t cell = 0; cell < names_.size(); ++cell)
      if (std::string name = spell(names_[cell]); !(spell == loose_name ? name : names_[cell]).empty())
        cells.emplace(std::move(name), cell);
    for (WantedColumn& column : std::exchange(header_.absent, {})) {
      std::vector<std::size_t> found;
      for (auto [at, end] = cells.equal_range(spell(column.name)); at != end && !column.position; ++at)
        if (column.is_chosen || owners_[at->second] != Owner::port)
          found.push_back(at->second);
      if (const auto is_chosen = [&](std::size_t cell) { return owners_[cell] == Owner::flag; };
          !std::ranges::all_of(found, is_chosen))
        std::erase_if(found, is_chosen);
      if (found.size() > 1)
        candidate_.fault = "column " + title_of(column) + " is in the header twice, as cells " +
                           std::to_string(found[0] + 1) + " and " + std::to_string(found[1] + 1) + "; " +
                           column_flag(column.part, '#' + std::to_string(found[0] + 1)) + " takes the first";
      if (found.empty())
        header_.absent.push_back(std::move(column));
      else
        bind(column, found.front());
    }
  }

private:
  /// A cell that a port has taken by its own name is no other's, so that `id` and `ID` can be two columns.
  enum class Owner { none, flag, port };

  void bind(const WantedColumn& column, std::size_t cell) {
    owners_[cell] = std::max(owners_[cell], column.is_chosen ? Owner::flag : Owner::port);
    header_.bindings.push_back({cell, column});
    header_.named_count = std::max(header_.named_count, cell + 1);
  }

  Candidate& candidate_;
  Header& header_;
  std::vector<std::string> names_;
  std::vector<Owner> owners_;
};

} // namespace

bool Candidate::lacks_only_defaults() const {
  return !header.bindings.empty() && std::ranges::all_of(header.absent, &Source::has_default);
}

bool Candidate::is_better_than(const Candidate& other) const {
  if (origin == 0 || other.origin == 0)
    return origin != 0;
  if (lacks_only_defaults() != other.lacks_only_defaults())
    return lacks_only_defaults();
  if (header.absent.size() != other.header.absent.size())
    return header.absent.size() < other.header.absent.size();
  return origin == other.origin && header.names.size() > other.header.names.size();
}

std::optional<Candidate> as_header(const Bytes& text, Origin origin, Dialect dialect,
                                   const std::vector<WantedColumn>& columns, Spelling spelling) {
  const auto separators = static_cast<std::size_t>(std::ranges::count(text.view(), dialect.separator));
  RowReader rows(text, origin, dialect, std::min(separators + 1, most_columns));
  const Row row = rows.next();
  if (row.is_blank())
    return std::nullopt;

  Candidate candidate;
  candidate.origin = origin;
  Header& header = candidate.header;
  header.dialect = dialect;
  header.is_padded = row.is_padded();
  for (const Cell& cell : row.cells) {
    if (!header.names.emplace_back(trimmed(cell.view())).empty())
      header.named_count = header.names.size();
  }
  Binder binder(columns, row, candidate);
  binder.match(exact_name);
  binder.match(folded_name);
  // Under the wrong separator, the two cells of `unit,price` would pass for one name.
  const bool may_be_several = row.count == 1 && !row.cells.front().is_quoted &&
                              header.names[0].find_first_of(",;\t|") != std::string::npos;
  if (spelling == Spelling::loose && !may_be_several)
    binder.match(loose_name);
  sort_bindings(header);
  if (row.count > most_columns)
    candidate.fault = "the header has more than " + std::to_string(most_columns) + " columns";
  else if (row.flaw == Row::Flaw::unclosed_quote || !rows.at_end())
    candidate.fault = "a quote in the header is not closed; --no-quotes reads quotes as text";
  return candidate;
}

Header header_by_position(const std::vector<WantedColumn>& columns, Dialect dialect, std::size_t width) {
  Header header;
  header.dialect = dialect;
  header.is_in_file = false;
  for (const WantedColumn& column : columns) {
    const std::size_t cell = column.position.value_or(header.bindings.size());
    header.bindings.push_back({cell, column});
    if (!column.has_default)
      header.named_count = std::max(header.named_count, cell + 1);
  }
  sort_bindings(header);
  header.names.resize(std::max(std::min(width, most_columns), header.bindings.back().cell + 1));
  return header;
}

} // namespace skc::rt
