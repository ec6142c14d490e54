// Finds the row that is the header, or says why none is.
#include "formats/csv_header.h"

#include "formats/csv_binding.h"
#include "formats/unicode.h"
#include "text/edit_distance.h"

#include <algorithm>

namespace skc::rt {
namespace {

constexpr std::size_t most_title_rows = 30;
constexpr std::size_t header_read_size = 4096;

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

/// The unread column that is most likely meant, as --column would name it.
std::string likeliest_name(const Header& header, const Source& column) {
  const std::string wanted = loose_name(column.name);
  const bool is_only_one_left = header.named_count == header.bindings.size() + 1 && header.absent.size() == 1;
  std::string likeliest = "NAME";
  std::size_t least = is_only_one_left ? SIZE_MAX : 1 + wanted.size() / 3;
  for (std::size_t cell = 0; cell < header.named_count; ++cell) {
    constexpr std::size_t longest_name = 200;
    const std::string& name = header.names[cell];
    if (name.size() > longest_name ||
        std::ranges::binary_search(header.bindings, cell, {}, &Header::Binding::cell))
      continue;
    const std::string loose = loose_name(name);
    if (const std::size_t distance = names_overlap(loose, wanted) ? 1 : edit_distance(loose, wanted);
        distance < least) {
      least = distance;
      likeliest = !name.empty() && is_printable(name) ? name : '#' + std::to_string(cell + 1);
    }
  }
  return likeliest;
}

class HeaderSearch {
public:
  HeaderSearch(RecordStream& records, const std::vector<WantedColumn>& columns, Dialect usual,
               const InputSetup& setup)
      : records_(records), columns_(columns), usual_(usual), setup_(setup),
        separators_(setup.options.separator || !setup.options.has_header ? std::string{usual.separator}
                    : usual.separator == ','                             ? ",;\t|"
                                                                         : "\t,;|") {}

  std::optional<Header> find() {
    records_.keep_what_is_read();
    std::optional<Header> header = setup_.options.has_header ? find_in_file() : make_up();
    records_.forget_what_was_read();
    if (header)
      records_.set_separators({&header->dialect.separator, 1});
    return header;
  }

private:
  bool read_row() {
    text_.clear();
    origin_ = records_.origin();
    records_.set_separators(separators_);
    if (!records_.read(text_, header_read_size, 1))
      return false;
    if (const char* cause = foreign_format(text_.view()); cause != nullptr && line_of(origin_) == 1)
      setup_.inputs.fail(origin_, cause);
    return true;
  }

  std::optional<Header> make_up() {
    const RecordStream::Mark start = records_.mark();
    while (read_row()) {
      RowReader rows(text_, origin_, usual_, 1);
      if (const Row row = rows.next(); !row.is_blank() || row.cells.front().is_quoted) {
        records_.rewind(start);
        return header_by_position(columns_, usual_, row.count);
      }
    }
    return std::nullopt;
  }

  std::optional<Header> find_in_file() {
    Candidate best;
    RecordStream::Mark after_best;
    std::size_t titles = 0;
    while (titles <= most_title_rows) {
      if (best.origin != 0)
        tell_if_waiting(best);
      try {
        if (!read_row())
          break;
      } catch (const Failure&) {
        // The rows before the fault come first, and reading then meets it again.
        if (best.lacks_only_defaults())
          break;
        throw;
      }
      if (const auto declared = declared_separator(text_.view()); declared && titles == 0) {
        separators_ = setup_.options.separator.value_or(*declared);
        continue;
      }
      Candidate row = best_reading(Spelling::close);
      if (row.origin == 0)
        continue;
      if (row.header.absent.empty())
        return accept(std::move(row));
      if (row = best_reading(Spelling::loose); row.is_better_than(best)) {
        best = std::move(row);
        after_best = records_.mark();
      }
      if (other_separator_ == 0)
        look_for_other_separator();
      ++titles;
    }
    if (best.origin == 0)
      return std::nullopt;
    if (!best.lacks_only_defaults())
      setup_.inputs.fail(best.origin, why_not(best, titles > most_title_rows));
    records_.rewind(after_best);
    return accept(std::move(best));
  }

  void tell_if_waiting(const Candidate& best) {
    constexpr int patience_in_milliseconds = 1000;
    if (has_told_of_waiting_ || !records_.is_silent_for(patience_in_milliseconds))
      return;
    has_told_of_waiting_ = true;
    setup_.inputs.note(
        best.origin,
        "no row so far names every port, so up to 30 more are awaited before any is "
        "read; to start at once, give --column PORT=NAME, or leave out the ports that have no column");
  }

  /// The row under the separator that suits it best. No row at all if it is blank under any.
  Candidate best_reading(Spelling spelling) const {
    // A position fits under any separator, so the one that gives the most cells must be sought.
    const bool has_names = !std::ranges::all_of(columns_, [](const Source& one) { return !!one.position; });
    Candidate best;
    for (const char separator : separators_) {
      std::optional<Candidate> candidate =
          as_header(text_, origin_, {separator, usual_.has_quotes}, columns_, spelling);
      if (!candidate)
        return {};
      if (candidate->is_better_than(best))
        best = std::move(*candidate);
      if (best.header.absent.empty() && (has_names || best.header.names.size() > 1))
        break;
    }
    return best;
  }

  void look_for_other_separator() {
    for (const char separator : std::string_view(",;\t|: ^~#@!/\x01\x1f")) {
      if (other_separator_ != 0 || separators_.find(separator) != std::string::npos ||
          text_.view().find(separator) == std::string_view::npos)
        continue;
      const auto other = as_header(text_, origin_, {separator, usual_.has_quotes}, columns_, Spelling::loose);
      if (other && other->lacks_only_defaults())
        other_separator_ = separator;
    }
  }

  Header accept(Candidate row) const {
    Header& header = row.header;
    if (!row.fault.empty())
      setup_.inputs.fail(row.origin, row.fault);
    // A lone column shows no separator, and spreadsheets that write decimal commas then quote none.
    if (header.names.size() == 1 && header.bindings.front().column.scalar.is_real() &&
        !setup_.options.separator)
      header.dialect.separator = '\t';
    if (!header.absent.empty()) {
      const WantedColumn& first = header.absent.front();
      setup_.inputs.note(
          row.origin,
          lack_of(header.absent) +
              (header.absent.size() == 1 ? ", so its default is used; " : ", so their defaults are used; ") +
              column_flag(first.part, likeliest_name(header, first)) + " reads another column");
    }
    return std::move(header);
  }

  static std::string lack_of(const std::vector<WantedColumn>& columns) {
    std::vector<std::string> names;
    names.reserve(columns.size());
    for (const WantedColumn& column : columns)
      names.push_back(column.name);
    return (names.size() == 1 ? "the header has no column " : "the header has no columns ") +
           quoted_list(names);
  }

  std::string why_not(const Candidate& best, bool has_more_rows) const {
    if (!best.fault.empty())
      return best.fault;
    const Header& header = best.header;
    std::vector<WantedColumn> missing = header.absent;
    if (!std::ranges::all_of(missing, &Source::has_default))
      std::erase_if(missing, [](const Source& column) { return column.has_default; });
    std::string cause = lack_of(missing) + "; it has " + quoted_list(header.names);
    if (header.names.front().starts_with('{'))
      return cause + "; for JSON Lines use --in jsonl";
    if (other_separator_ != 0)
      return cause + "; give " + separator_flag(other_separator_);
    if (header.bindings.empty()) {
      cause += "; the first row must name the columns, and if it is a record, give --no-header";
      if (header.dialect.separator != usual_.separator || setup_.options.separator)
        cause += ' ' + separator_flag(header.dialect.separator);
    }
    cause += header.bindings.empty() ? "; for other names give" : "; give";
    constexpr std::size_t most_flags = 4;
    for (const WantedColumn& column : std::span(missing).first(std::min(missing.size(), most_flags)))
      cause += ' ' + column_flag(column.part, likeliest_name(header, column));
    if (!header.bindings.empty())
      return cause + ", or " + default_advice(setup_, missing.front().field);
    return has_more_rows ? cause + "; if over 30 rows precede the header, cut them off, as with tail -n +N"
                         : cause;
  }

  RecordStream& records_;
  const std::vector<WantedColumn>& columns_;
  Dialect usual_;
  const InputSetup& setup_;
  std::string separators_;
  /// One that is not tried, but under which some row would be a header.
  char other_separator_ = 0;
  bool has_told_of_waiting_ = false;
  Bytes text_;
  Origin origin_ = 0;
};

} // namespace

std::vector<WantedColumn> wanted_columns(const InputSetup& setup, std::string_view format) {
  const std::vector<Column> columns = columns_of(setup.item, format);
  std::vector<WantedColumn> wanted;
  for (Source& source : sources_of(setup, Parts::scalars)) {
    if (source.is_chosen && !source.position && !setup.options.has_header)
      throw UsageError("with --no-header the columns have no names; give a position, as in " +
                       column_flag(source.part, "#3"));
    wanted.push_back({std::move(source), columns[wanted.size()].scalar});
  }
  return wanted;
}

std::optional<Header> read_header(RecordStream& records, const std::vector<WantedColumn>& columns,
                                  Dialect usual, const InputSetup& setup) {
  return HeaderSearch(records, columns, usual, setup).find();
}

std::string title_of(const Source& column) {
  return column.position ? std::to_string(*column.position + 1) + " (" + column.part + ')'
                         : quoted(column.name);
}

std::string separator_flag(char separator) {
  constexpr std::string_view hex = "0123456789abcdef";
  if (separator == '\t')
    return "--separator tab";
  return "--separator " + (separator < ' '
                               ? std::string("$'\\x") + hex[separator >> 4] + hex[separator & 15] + '\''
                               : shell_word({&separator, 1}));
}

} // namespace skc::rt
