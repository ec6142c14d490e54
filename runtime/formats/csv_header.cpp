#include "formats/csv_header.h"

#include "formats/unicode.h"

#include <algorithm>
#include <map>

namespace skc::rt {
namespace {

constexpr std::size_t most_title_rows = 30;
constexpr std::size_t most_columns = std::size_t{1} << 20;

/// A row, read as if it were the header.
struct Candidate {
  Header header;
  Origin origin = 0;
  std::vector<std::string> missing;
  /// Why it cannot serve although nothing may be missing.
  std::string fault;

  bool is_better_than(const Candidate& other) const {
    if (other.origin == 0 || missing.size() != other.missing.size())
      return other.origin == 0 || missing.size() < other.missing.size();
    return origin == other.origin && header.names.size() > other.header.names.size();
  }
};

/// Exact names go first, so that `id` and `ID` can be two columns.
void bind(const std::vector<Column>& columns, Candidate& candidate) {
  Header& header = candidate.header;
  std::multimap<std::string, std::size_t> exact;
  std::multimap<std::string, std::size_t> folded;
  for (std::size_t cell = 0; cell < header.names.size(); ++cell)
    exact.emplace(header.names[cell], cell);
  std::vector<bool> is_taken(header.names.size());
  for (const Column& column : columns)
    if (const auto found = exact.find(column.name); found != exact.end())
      is_taken[found->second] = true;
  for (std::size_t cell = 0; cell < header.names.size(); ++cell)
    if (!is_taken[cell] && !header.names[cell].empty())
      folded.emplace(folded_name(header.names[cell]), cell);

  for (const Column& column : columns) {
    const bool is_exact = exact.contains(column.name);
    auto& names = is_exact ? exact : folded;
    const auto [first, last] = names.equal_range(is_exact ? column.name : folded_name(column.name));
    if (first == last) {
      candidate.missing.push_back(column.name);
      continue;
    }
    if (const auto second = std::next(first); second != last)
      candidate.fault = "column '" + column.name + "' is in the header twice, as cells " +
                        std::to_string(first->second + 1) + " and " + std::to_string(second->second + 1);
    header.bindings.push_back({first->second, column});
    names.erase(first);
  }
  std::ranges::sort(header.bindings, {}, &Header::Binding::cell);
}

/// Nothing for a blank row.
std::optional<Candidate> as_header(const Bytes& text, Origin origin, Dialect dialect,
                                   const std::vector<Column>& columns) {
  const auto separators = static_cast<std::size_t>(std::ranges::count(text.view(), dialect.separator));
  RowReader rows(text, origin, dialect, std::min(separators + 1, most_columns));
  const Row row = rows.next();
  if (row.is_blank())
    return std::nullopt;

  Candidate candidate;
  candidate.origin = origin;
  candidate.header.dialect = dialect;
  candidate.header.is_padded = row.is_padded();
  for (const Cell& cell : row.cells) {
    candidate.header.names.emplace_back(trimmed(cell.view()));
    if (!candidate.header.names.back().empty())
      candidate.header.named_count = candidate.header.names.size();
  }
  bind(columns, candidate);
  if (row.count > most_columns)
    candidate.fault = "the header has more than " + std::to_string(most_columns) + " columns";
  else if (row.flaw == Row::Flaw::unclosed_quote || !rows.at_end())
    candidate.fault = "a quote in the header is not closed";
  return candidate;
}

/// Spreadsheets take a first line such as `sep=;` as an order.
std::optional<char> declared_separator(std::string_view line) {
  line = line.substr(0, line.find_first_of("\r\n"));
  if (line.size() == 7 && line.front() == '"' && line.back() == '"')
    line = line.substr(1, 5);
  if (line.size() == 5 && equal_ignoring_case(line.substr(0, 4), "sep=") && line[4] != '"' && line[4] != ' ')
    return line[4];
  return std::nullopt;
}

/// What to say of a file that plainly is something else, or null.
const char* foreign_format(std::string_view start) {
  if (start.starts_with("PK\3\4") || start.starts_with("\xd0\xcf\x11\xe0"))
    return "this is a workbook or an archive, not text; save it as CSV";
  if (codec_of_signature(start))
    return "this is compressed; leave out --no-decompress, or, if it was compressed twice, unpack it once";
  return nullptr;
}

std::string listed(const std::vector<std::string>& names) {
  constexpr std::size_t most_listed = 12;
  std::string list;
  for (std::size_t i = 0; i < std::min(names.size(), most_listed); ++i)
    list.append(i > 0 ? ", " : "").append(quoted(names[i]));
  return names.size() > most_listed ? list + ", ..." : list;
}

std::string why_not(const Candidate& best) {
  if (!best.fault.empty())
    return best.fault;
  const std::vector<std::string>& names = best.header.names;
  const std::string cause =
      (best.missing.size() == 1 ? "the header has no column " : "the header has no columns ") +
      listed(best.missing) + "; it has " + listed(names);
  if (names.front().starts_with('{'))
    return cause + "; for JSON Lines use --in jsonl";
  return best.header.bindings.empty() ? cause + "; the first row must name the columns" : cause;
}

} // namespace

std::optional<Header> read_header(RecordStream& records, const std::vector<Column>& columns, Dialect usual) {
  constexpr std::size_t read_size = 4096;
  std::string separators = usual.separator == ',' ? ",;\t|" : "\t,;|";
  Candidate best;
  Bytes text;
  for (std::size_t titles = 0; titles <= most_title_rows; text.clear()) {
    const Origin origin = records.origin();
    records.set_separators(separators);
    if (!records.read(text, read_size, 1))
      break;
    if (const char* cause = foreign_format(text.view()); cause != nullptr && line_of(origin) == 1)
      records.inputs().fail(origin, cause);
    if (const auto declared = declared_separator(text.view()); declared && titles == 0) {
      separators = *declared;
      continue;
    }

    Candidate row;
    bool is_blank = false;
    for (const char separator : separators) {
      std::optional<Candidate> candidate = as_header(text, origin, {separator, usual.has_quotes}, columns);
      is_blank |= !candidate;
      if (candidate && candidate->is_better_than(row))
        row = std::move(*candidate);
      if (row.origin != 0 && row.missing.empty())
        break;
    }
    if (is_blank)
      continue;
    if (row.missing.empty() && !row.fault.empty())
      records.inputs().fail(origin, row.fault);
    if (row.missing.empty()) {
      // A lone column shows no separator, and spreadsheets that write decimal commas then quote none.
      if (row.header.names.size() == 1 && columns.front().scalar.is_real())
        row.header.dialect.separator = '\t';
      records.set_separators({&row.header.dialect.separator, 1});
      return std::move(row.header);
    }
    if (row.is_better_than(best))
      best = std::move(row);
    ++titles;
  }
  if (best.origin != 0)
    records.inputs().fail(best.origin, why_not(best));
  return std::nullopt;
}

} // namespace skc::rt
