#include "driver/new/table_layout.h"

#include "driver/new/data_file.h"
#include "driver/new/value_survey.h"
#include "formats/defaults.h"

#include <algorithm>
#include <charconv>
#include <map>

namespace skc::drafting {
namespace {

constexpr std::size_t sample_rows = 200;
constexpr std::size_t most_title_rows = 30;
constexpr std::size_t most_cells = std::size_t{1} << 16;

/// Text holds the latter too, so they must also part numbers from the rest. Earlier ones win a tie.
constexpr std::string_view sure_separators = "\t,;|\x01\x1f^~";
constexpr std::string_view doubtful_separators = " :#!*&=@/+$%\\`";

struct SampleRow {
  std::uint64_t line = 0;
  std::vector<std::string> cells = {};
};
using Sample = std::span<const SampleRow>;

std::vector<SampleRow> first_rows(const std::string& path, rt::Dialect dialect) {
  std::vector<SampleRow> sample;
  DataFile file(path, dialect.framing(), {&dialect.separator, 1});
  while (sample.size() < sample_rows && file.read()) {
    for (rt::RowReader rows(file.text, file.origin, dialect, most_cells);
         sample.size() < sample_rows && !rows.at_end();) {
      if (const rt::Row row = rows.next(); !row.is_blank()) {
        SampleRow& kept = sample.emplace_back(SampleRow{rt::line_of(row.origin)});
        for (const rt::Cell& cell : row.cells) {
          const std::span<char> text =
              cell.has_doubled_quotes ? rt::unescape(cell) : std::span(cell.data, cell.size);
          kept.cells.emplace_back(rt::trimmed({text.data(), text.size()}));
        }
      }
    }
  }
  return sample;
}

std::size_t commonest_width(Sample rows) {
  std::map<std::size_t, std::size_t, std::greater<>> counts;
  for (const SampleRow& row : rows)
    ++counts[row.cells.size()];
  return std::ranges::max_element(counts, {}, [](const auto& entry) { return entry.second; })->first;
}

/// Some programs end every row but the header with a separator.
bool has_width(const SampleRow& row, std::size_t width) {
  return row.cells.size() == width ||
         (width > 1 && row.cells.size() == width + 1 && row.cells.back().empty());
}

/// The index of the first row after any titles. A title may be padded with separators.
std::size_t first_full_row(Sample rows, std::size_t width) {
  const auto filled = [](const SampleRow& row) {
    return row.cells.size() - static_cast<std::size_t>(std::ranges::count(row.cells, std::string()));
  };
  for (std::size_t at = 0; at < rows.size() && at <= most_title_rows; ++at) {
    const std::size_t size = rows[at].cells.size();
    if (size == width ? filled(rows[at]) > 1 || width <= 2
                      : size > 1 && at + 1 < rows.size() && has_width(rows[at + 1], size) &&
                            rows[at + 1].cells.size() == width)
      return at;
  }
  return 0;
}

/// Of all rows but the first.
std::vector<ValueSurvey> survey_of(Sample rows, std::size_t width) {
  std::vector<ValueSurvey> columns(width);
  // Joined files repeat their header.
  for (const SampleRow& row : rows.subspan(1))
    for (std::size_t cell = 0; has_width(row, width) && cell < width && row.cells != rows.front().cells;
         ++cell)
      columns[cell].add(row.cells[cell]);
  return columns;
}

bool is_typed_value(const std::string& cell) {
  ValueSurvey alone;
  alone.add(cell);
  return alone.is_typed();
}

/// As in `country,2019,2020`.
bool names_years(const std::vector<std::string>& cells) {
  std::vector<int> years;
  for (const std::string& cell : cells) {
    int year = 0;
    const char* const end = cell.data() + cell.size();
    if (std::from_chars(cell.data(), end, year).ptr == end && year >= 1800 && year <= 2200)
      years.push_back(year);
    else if (is_typed_value(cell))
      return false;
  }
  return years.size() > 1 && std::ranges::adjacent_find(years, std::greater_equal()) == years.end();
}

enum class HeaderSigns { against, none, clear };

/// A header is text above numbers, times or truths.
HeaderSigns signs_of_header(Sample rows, const std::vector<ValueSurvey>& columns) {
  const std::vector<std::string>& first = rows.front().cells;
  std::size_t unlike = 0;
  std::size_t alike = 0;
  bool recurs = false;
  for (std::size_t cell = 0; cell < first.size(); ++cell) {
    if (rt::means_no_value(first[cell]))
      continue;
    ValueSurvey joined = columns[cell];
    joined.add(first[cell]);
    unlike += columns[cell].is_typed() && !joined.is_typed();
    alike += joined.is_typed();
    recurs |= columns[cell].has(first[cell]);
  }
  if ((unlike > 0 && 2 * unlike >= alike) ||
      (names_years(first) && rows.size() > 1 && !names_years(rows[1].cells)))
    return HeaderSigns::clear;
  return alike > 0 || recurs ? HeaderSigns::against : HeaderSigns::none;
}

/// Leaves out comments and padded titles that are as wide as the table, if a clear header follows them.
Sample without_wide_titles(Sample rows) {
  const std::size_t width = rows.front().cells.size();
  for (std::size_t at = 0; at < rows.size() && at <= most_title_rows; ++at) {
    const Sample rest = rows.subspan(at);
    const std::vector<std::string>& cells = rest.front().cells;
    if (cells.size() == width && signs_of_header(rest, survey_of(rest, width)) == HeaderSigns::clear)
      return rest;
    if (!cells.front().starts_with('#') && !cells.back().empty())
      break;
  }
  return rows;
}

struct Guess {
  TableLayout layout;
  /// Of the rows from the first full one on, those that have its width.
  double share = 0;
  std::size_t rows = 0;
  std::size_t typed_columns = 0;
  HeaderSigns header = HeaderSigns::none;

  /// Decimal commas can cut every row alike, but not its header; and a right cut leaves more numbers whole.
  auto rank() const {
    return std::tuple(share >= 0.9 ? 1.0 : share, header == HeaderSigns::clear,
                      layout.dialect.separator == '\t', rows,
                      static_cast<double>(typed_columns) / static_cast<double>(layout.width), layout.width);
  }
};

Guess guess_with(Sample sample, rt::Dialect dialect) {
  const Sample rows = without_wide_titles(sample.subspan(first_full_row(sample, commonest_width(sample))));
  const SampleRow& first = rows.front();
  const std::size_t width = first.cells.size();
  Guess guess{{dialect, width}};
  guess.rows = static_cast<std::size_t>(
      std::ranges::count_if(rows, [&](const SampleRow& row) { return has_width(row, width); }));
  guess.share = static_cast<double>(guess.rows) / static_cast<double>(rows.size());
  const std::vector<ValueSurvey> columns = survey_of(rows, width);
  guess.typed_columns = static_cast<std::size_t>(std::ranges::count_if(columns, &ValueSurvey::is_typed));
  guess.header = signs_of_header(rows, columns);
  if (guess.header != HeaderSigns::against) {
    guess.layout.header_line = first.line;
    guess.layout.titles = first.cells;
  } else if (rows.size() != sample.size()) {
    // Only a header can follow titles, so all but comments are records.
    const auto comments =
        std::ranges::count_if(sample.first(sample.size() - rows.size()),
                              [](const SampleRow& row) { return row.cells.front().starts_with('#'); });
    guess.share = static_cast<double>(guess.rows) / static_cast<double>(std::ssize(sample) - comments);
  }
  return guess;
}

/// Sentences have commas too, and several words between them.
bool is_prose(Sample rows) {
  std::size_t cells = 0;
  std::size_t spaces = 0;
  for (const std::string& cell : rows.front().cells) {
    ++cells;
    spaces += static_cast<std::size_t>(std::ranges::count(cell, ' '));
  }
  return spaces > cells;
}

bool is_convincing(const Guess& guess, Sample sample, bool is_named_as_table) {
  const bool has_types = guess.header == HeaderSigns::clear || 2 * guess.typed_columns >= guess.layout.width;
  if (guess.layout.width == 1)
    return guess.share == 1 && guess.rows == sample.size() && (is_named_as_table || guess.typed_columns == 1);
  if (doubtful_separators.find(guess.layout.dialect.separator) != std::string_view::npos)
    return guess.share == 1 && guess.rows == sample.size() && guess.rows > 1 &&
           (guess.header == HeaderSigns::clear || (has_types && guess.layout.dialect.separator == ' ') ||
            (guess.layout.width > 3 && guess.typed_columns > 1 && guess.layout.dialect.separator == ':' &&
             !is_prose(sample)));
  if (is_named_as_table || guess.header == HeaderSigns::clear)
    return guess.share >= 0.5;
  return guess.share >= 0.9 && guess.rows > 1 &&
         (has_types || guess.layout.dialect.separator == '\t' ||
          (guess.rows == sample.size() && !is_prose(sample)));
}

/// Spreadsheets take a first line such as `sep=;` as an order.
std::optional<char> stated_separator(std::string_view start) {
  const bool is_stated =
      start.size() > 5 && rt::equal_ignoring_case(start.substr(0, 4), "sep=") && rt::is_line_end(start[5]);
  return is_stated ? std::optional(start[4]) : std::nullopt;
}

} // namespace

std::optional<TableLayout> guess_layout(const std::string& path, bool is_named_as_table, bool has_quotes) {
  DataFile start(path, rt::Framing::lines);
  start.read();
  const std::optional<char> stated = stated_separator(start.text.view());
  const auto best_of = [&](std::string_view separators, bool is_single) {
    std::optional<Guess> best;
    for (const char separator : separators) {
      if (!is_single && start.text.view().find(separator) == std::string_view::npos)
        continue;
      const std::vector<SampleRow> rows = first_rows(path, {separator, has_quotes});
      const Sample sample = Sample(rows).subspan(stated && !rows.empty());
      if (sample.empty())
        continue;
      const Guess guess = guess_with(sample, {separator, has_quotes});
      if ((guess.layout.width == 1) == is_single &&
          is_convincing(guess, sample, is_named_as_table || stated) && (!best || guess.rank() > best->rank()))
        best = guess;
    }
    return best;
  };
  std::optional<Guess> guess = best_of(stated ? std::string_view(&*stated, 1) : sure_separators, false);
  const std::optional<Guess> single = guess ? std::nullopt : best_of(",", true);
  // A time has spaces and colons of its own.
  if (!guess && !(single && single->typed_columns == 1))
    guess = best_of(doubtful_separators, false);
  if (!guess)
    guess = single;
  return guess ? std::optional(guess->layout) : std::nullopt;
}

} // namespace skc::drafting
