#include "formats/codecs.h"
#include "formats/csv_guess.h"
#include "formats/decimal_survey.h"
#include "formats/legacy_text.h"
#include "formats/plain_rows.h"
#include "formats/record_ranges.h"
#include "formats/repeated_header.h"

#include <deque>
#include <utility>

namespace skc::rt {
namespace {

/// What holds for all of one file.
struct Table {
  Table(const InputSetup& input, Header found, std::size_t file)
      : setup(input), header(std::move(found)), repeated_header(header), legacy_text(input.inputs.name(file)),
        has_only_text(std::ranges::all_of(header.bindings,
                                          [](const auto& one) { return one.column.scalar.is_text(); })),
        has_text(std::ranges::any_of(header.bindings,
                                     [](const auto& one) { return one.column.scalar.is_text(); })) {}

  InputSetup setup;
  Header header;
  RepeatedHeader repeated_header;
  LegacyText legacy_text;
  bool has_only_text;
  bool has_text;
  mutable std::atomic<bool> has_told_of_quotes = false;
  mutable std::atomic<bool> has_told_of_header = false;
  mutable std::atomic<bool> has_told_of_order = false;
};

/// A fault within one row.
struct BadRow {
  std::string cause;
};

/// Empty cells past the header's last, and the first row with that many.
struct Overhang {
  std::size_t cells = 0;
  Origin origin = 0;
};

std::size_t overhang_of(const Row& row) {
  return row.count - row.cells.size();
}

constexpr const char* way_out_of_quotes = " (--no-quotes reads quotes as text)";

class CsvDecoder final : public Decoder {
public:
  CsvDecoder(std::shared_ptr<const Table> table, DecimalEvidence evidence, Overhang overhang)
      : table_(std::move(table)), header_(table_->header), evidence_(std::move(evidence)),
        overhang_(overhang) {}

  void decode(Buffer& buffer) const override {
    RowReader rows(buffer.text, buffer.text_origin, header_.dialect, header_.names.size());
    if (header_.is_padded || header_.shares_cells || overhang_.cells != 0)
      return decode_any(rows, SIZE_MAX, buffer);
    PlainRows plain_rows(header_, table_->repeated_header, table_->setup.item.size);
    // Where plain rows are few, they are looked for ever more rarely.
    for (std::size_t pause = 1; !rows.at_end();) {
      char* next = rows.next_row();
      Origin origin = rows.origin();
      const DecimalMarks marks = evidence_.marks_at(origin, header_.dialect.separator);
      const std::size_t count =
          origin <= evidence_.origin ? 0 : plain_rows.decode(next, origin, marks, buffer);
      rows.move_to(next, origin);
      if (count >= 4)
        pause = 1;
      else
        decode_any(rows, std::exchange(pause, 2 * pause), buffer);
    }
  }

private:
  void decode_any(RowReader& rows, std::size_t count, Buffer& buffer) const {
    const InputSetup& setup = table_->setup;
    std::string text;
    for (; count > 0 && !rows.at_end(); --count) {
      const char* const start = rows.next_row();
      const Row row = rows.next();
      if (is_skipped(row))
        continue;
      if (const Cell& first = row.cells.front();
          table_->repeated_header.may_start_with(first.data, first.size) && is_dropped_as_header(row))
        continue;
      // Filling changes the row.
      if (setup.options.bad_records != nullptr)
        text.assign(start, static_cast<const char*>(rows.next_row()));
      const bool may_be_legacy = table_->has_text && !is_ascii_without({start, rows.next_row()});
      try {
        check_shape(row, rows.origin() != row.origin + 1);
        fill(start_item(buffer, setup.item.size), row, may_be_legacy, buffer.arena);
        keep_item(buffer, setup.item.size, row.origin);
      } catch (const BadRow& fault) {
        text.erase(text.find_last_not_of("\r\n") + 1);
        setup.reject(buffer, row.origin, fault.cause, text);
      }
    }
  }

  void check_shape(const Row& row, bool has_several_lines) const {
    if (row.flaw != Row::Flaw::none || row.count < header_.named_count ||
        (row.has_surplus && header_.is_in_file))
      refuse_shape(row, has_several_lines);
    if (overhang_of(row) != overhang_.cells && row.origin > overhang_.origin && overhang_.origin != 0 &&
        header_.is_in_file)
      refuse_if_shifted(row);
    if (has_several_lines && header_.dialect.separator == '\t')
      tell_if_merged(row);
    if (row.origin == evidence_.origin && !evidence_.conflict.empty())
      fail(row, evidence_.conflict);
  }

  /// Quotes tell a record of empty texts from a blank row, unless no record could be all empty.
  bool is_skipped(const Row& row) const {
    const Cell& first = row.cells.front();
    if ((first.size > 0 && static_cast<signed char>(*first.data) > ' ') || !row.is_blank())
      return false;
    return std::ranges::none_of(row.cells, &Cell::is_quoted) || (row.count > 1 && !table_->has_only_text);
  }

  /// The header can come again where files were joined. If it could be a record too, it stays one.
  [[gnu::noinline]] bool is_dropped_as_header(const Row& row) const {
    using enum RepeatedHeader::Likeness;
    const auto likeness = table_->repeated_header.likeness_of(row);
    if (likeness == none)
      return false;
    const bool could_be_record = std::ranges::all_of(header_.bindings, [&](const Header::Binding& binding) {
      const Scalar& scalar = binding.column.scalar;
      std::string value(scalar.size + sizeof(long double), '\0');
      return scalar.kind == Scalar::Kind::text ||
             parse_any_scalar(scalar, row.cells[binding.cell].view(), {}, value.data()) == Problem::none;
    });
    const char* const other_order =
        "the row looks like a header with the columns in another order; if files were "
        "joined, give them one by one";
    if (likeness == reordered && !could_be_record)
      fail(row, other_order);
    if (likeness == marked ||
        (likeness == same && (!could_be_record || table_->setup.options.skips_repeated_headers)))
      return true;
    if (likeness == reordered ? !table_->has_told_of_order.exchange(true)
                              : !table_->has_told_of_header.exchange(true))
      table_->setup.inputs.note(row.origin, likeness == reordered
                                                ? other_order
                                                : "the row repeats the header, and is read as a record; "
                                                  "--skip-repeated-headers drops it");
    return false;
  }

  void fill(char* item, const Row& row, bool may_be_legacy, Arena& arena) const {
    const char mark = evidence_.marks_at(row.origin, header_.dialect.separator).usual();
    const bool is_padded = header_.is_padded && row.is_padded();
    const bool takes_text_as_it_is = !is_padded && !may_be_legacy && !header_.shares_cells;
    for (const auto& [index, column] : header_.bindings) {
      char* const place = item + column.field.offset;
      if (index >= row.cells.size()) [[unlikely]] {
        column.fallback.store(column.field, place, arena);
        continue;
      }
      const Cell& cell = row.cells[index];
      if (cell.has_text_after_quote) [[unlikely]]
        throw BadRow{text_after_quote(index)};
      if (column.scalar.kind == Scalar::Kind::text && takes_text_as_it_is && !cell.has_doubled_quotes)
        store_text(place, cell.data, cell.size);
      else if (!parse_plain_number(column.scalar, cell.view(), mark, place))
        fill_any(place, column, cell, row.origin, is_padded, may_be_legacy, arena);
    }
    for (const WantedColumn& column : header_.absent)
      column.fallback.store(column.field, item + column.field.offset, arena);
  }

  [[gnu::noinline]] void fill_any(char* place, const WantedColumn& column, Cell cell, Origin origin,
                                  bool is_padded, bool may_be_legacy, Arena& arena) const {
    if (header_.shares_cells)
      cell.data = static_cast<char*>(std::memcpy(arena.allocate(cell.size + 1, 1), cell.data, cell.size));
    std::span<char> text = cell.has_doubled_quotes ? unescape(cell) : std::span(cell.data, cell.size);
    if (is_padded && !cell.is_quoted) {
      const std::string_view inner = trimmed(cell.view());
      text = {cell.data + (inner.data() - cell.data), inner.size()};
    }
    if (may_be_legacy && column.scalar.is_text())
      text = table_->legacy_text.as_utf8(text, arena);
    if (column.scalar.kind == Scalar::Kind::text)
      return store_text(place, text.data(), text.size());
    const std::string_view value(text.data(), text.size());
    const Problem problem =
        parse_any_scalar(column.scalar, value, evidence_.marks_at(origin, header_.dialect.separator), place);
    if (problem == Problem::none)
      return;
    const bool has_no_value = means_no_value(value);
    if (has_no_value && column.has_default)
      return column.fallback.store(column.field, place, arena);
    const std::string cause = "column " + title_of(column) + ": " + explain(problem, column.scalar, value);
    if (has_no_value)
      throw BadRow{cause + advice_for_no_value(table_->setup, column.field)};
    if (!header_.is_in_file && line_of(origin) == 1 && loose_name(value) == loose_name(column.part))
      throw BadRow{cause + "; if that is a header, leave out --no-header"};
    throw BadRow{cause + advice_on_marks(column.scalar, value)};
  }

  /// For a number such as `1,234,567`, which has no fraction to show its marks.
  std::string advice_on_marks(const Scalar& scalar, std::string_view value) const {
    std::string place(scalar.size + sizeof(long double), '\0');
    for (const char mark : {'.', ','})
      if (!evidence_.is_stated && parse_any_scalar(scalar, value, {}, place.data()) == Problem::malformed &&
          parse_any_scalar(scalar, value, {.stated = mark}, place.data()) == Problem::none)
        return mark == '.' ? "; --decimal-mark point reads it" : "; --decimal-mark comma reads it";
    return {};
  }

  std::string name_of(std::size_t cell) const {
    const bool has_name = cell < header_.names.size() && !header_.names[cell].empty();
    return "column " + (has_name ? quoted(header_.names[cell]) : std::to_string(cell + 1));
  }

  std::string advice_to_quote() const {
    return "; a cell that holds " + quoted({&header_.dialect.separator, 1}) + " needs quotes";
  }

  std::string text_after_quote(std::size_t cell) const {
    return name_of(cell) +
           ": text follows the closing quote; is a quote not closed, or one inside the cell not doubled?" +
           way_out_of_quotes;
  }

  /// An open quote may have swallowed other records, so such a row is never skipped.
  [[noreturn]] void refuse_shape(const Row& row, bool has_several_lines) const {
    if (row.flaw == Row::Flaw::unclosed_quote)
      fail(row,
           name_of(row.flawed_cell) + ": the quote that opens the cell is never closed" + way_out_of_quotes);
    if (row.flaw == Row::Flaw::text_after_quote && has_several_lines)
      fail(row, text_after_quote(row.flawed_cell));
    if (row.flaw == Row::Flaw::text_after_quote)
      throw BadRow{text_after_quote(row.flawed_cell)};
    if (const auto loose = std::ranges::find_if(row.cells, &Cell::has_text_after_quote);
        loose != row.cells.end())
      throw BadRow{text_after_quote(static_cast<std::size_t>(loose - row.cells.begin()))};
    std::string counts = "the row has " + std::to_string(row.count) + (row.count == 1 ? " cell" : " cells");
    if (!header_.is_in_file)
      refuse_short_row(row, counts);
    counts += " and the header has " + std::to_string(header_.names.size());
    if (row.has_surplus)
      throw BadRow{name_of(header_.names.size()) + ": " + counts + advice_to_quote()};
    if (row.count == 1 && row.cells.front().view().starts_with("```"))
      counts += "; it is a fence of Markdown, and no record";
    throw BadRow{name_of(row.count) + " is missing: " + counts};
  }

  /// With --no-header.
  [[noreturn]] void refuse_short_row(const Row& row, const std::string& counts) const {
    const auto& [cell, column] = *std::ranges::find_if(header_.bindings, [&](const Header::Binding& binding) {
      return binding.cell >= row.count && !binding.column.has_default;
    });
    std::string cause = "column " + std::to_string(cell + 1) + " (" + column.part + ") is missing: " + counts;
    for (const char other : std::string_view("\t;|,: "))
      if (other != header_.dialect.separator && row.count == 1 &&
          std::ranges::count(row.cells.front().view(), other) >= static_cast<std::ptrdiff_t>(cell))
        throw BadRow{cause + "; give " + separator_flag(other)};
    throw BadRow{cause + "; give it " + default_advice(table_->setup, column.field)};
  }

  /// A separator in a cell pushes the others along, unseen if the last one is empty. A number cannot be that,
  /// unless it has a default.
  void refuse_if_shifted(const Row& row) const {
    const Header::Binding& last = header_.bindings.back();
    if (last.cell + 1 == header_.named_count && !last.column.scalar.is_text() &&
        !(last.column.has_default && means_no_value(row.cells[last.cell].view())))
      return;
    const std::size_t first_count = header_.names.size() + overhang_.cells;
    throw BadRow{"the row has " + std::to_string(row.count) + " cells and " +
                 (overhang_.cells == 0 ? "the header" : "line " + std::to_string(line_of(overhang_.origin))) +
                 " has " + std::to_string(first_count) + advice_to_quote()};
  }

  /// Spreadsheets quote in TSV, but awk and cut do not, and one file can be valid both ways.
  void tell_if_merged(const Row& row) const {
    if (table_->has_told_of_quotes || !row.could_be_several('\t') ||
        table_->has_told_of_quotes.exchange(true))
      return;
    table_->setup.inputs.note(
        row.origin,
        "quotes join this line and the next into one record; if they are only text, give --no-quotes");
  }

  [[noreturn]] void fail(const Row& row, std::string_view cause) const {
    table_->setup.inputs.fail(row.origin, cause);
  }

  std::shared_ptr<const Table> table_;
  const Header& header_;
  DecimalEvidence evidence_;
  Overhang overhang_;
};

class CsvRanges final : public RecordRanges {
public:
  CsvRanges(const Table& table, const FileRest& rest, std::shared_ptr<const Decoder> decoder)
      : RecordRanges(table.setup, rest, table.header.dialect.framing(), std::move(decoder),
                     table.header.dialect.separator),
        header_(table.header) {}

  void guess_first(Buffer& buffer) const override {
    RecordRanges::guess_first(buffer);
    if (!header_.dialect.has_quotes || buffer.text.size() == 0)
      return;
    read_up_to(buffer.range.end, buffer);
    skip(guess_first_row(buffer.text, header_), buffer);
  }

private:
  /// The decoder keeps it alive.
  const Header& header_;
};

class CsvParser final : public FileParser {
public:
  CsvParser(const InputSetup& setup, std::size_t file, const std::vector<WantedColumn>& columns,
            Dialect usual)
      : records_(setup.inputs, file, usual.framing(), setup.options.max_item) {
    std::optional<Header> header = read_header(records_, columns, usual, setup);
    if (!header)
      return;
    table_ = std::make_shared<Table>(setup, std::move(*header), file);
    survey_.emplace(table_->header, setup.options.decimal_mark);
    renew_decoder();
  }

  bool read(Buffer& buffer, std::size_t bytes) override {
    if (!table_)
      return false;
    // The first rows usually settle all, and the rest can then be read in parallel.
    if (is_surveying() && records_.expects_more_than(survey_step_)) {
      bytes = std::min(bytes, survey_step_);
      survey_step_ = 2 * bytes;
    }
    if (!ahead_.empty()) {
      buffer.text.append(ahead_.front().text);
      buffer.text_origin = ahead_.front().origin;
      ahead_.pop_front();
    } else if (failure_ahead_) {
      throw Failure(*failure_ahead_);
    } else if (read_and_survey(buffer.text, buffer.text_origin, bytes)) {
      read_ahead(bytes);
    } else {
      return false;
    }
    buffer.text_context = decoder_;
    return true;
  }

  std::optional<Split> split(std::size_t least) override {
    if (!table_ || is_surveying() || !ahead_.empty() || failure_ahead_)
      return std::nullopt;
    const std::optional<FileRest> rest = records_.rest(least);
    if (!rest)
      return std::nullopt;
    return Split{*rest, records_.origin(), std::make_shared<CsvRanges>(*table_, *rest, decoder_),
                 std::max<std::size_t>(table_->header.named_count, 1)};
  }

private:
  struct Chunk {
    std::string text;
    Origin origin;
  };

  bool is_surveying() const { return overhang_.origin == 0 || !survey_->is_over(); }

  bool read_and_survey(Bytes& text, Origin& origin, std::size_t bytes) {
    origin = records_.origin();
    if (!records_.read(text, bytes, table_->setup.max_records(bytes)))
      return false;
    if (overhang_.origin == 0)
      find_overhang(text, origin);
    if (survey_->examine(text, origin))
      renew_decoder();
    return true;
  }

  void renew_decoder() { decoder_ = std::make_shared<CsvDecoder>(table_, survey_->evidence(), overhang_); }

  /// Some programs end every row but the header with a separator.
  void find_overhang(const Bytes& text, Origin origin) {
    const Header& header = table_->header;
    for (RowReader rows(text, origin, header.dialect, header.names.size()); !rows.at_end();) {
      // A row with too many or too few cells is no example, and may be skipped.
      if (const Row row = rows.next();
          !row.is_blank() && (!header.is_in_file || (!row.has_surplus && row.count >= header.named_count))) {
        overhang_ = {header.is_in_file ? overhang_of(row) : 0, row.origin};
        return renew_decoder();
      }
    }
  }

  // The one case of waiting with whole records at hand: without more rows, one of them would be refused.
  void read_ahead(std::size_t bytes) {
    Bytes text;
    try {
      for (Origin origin = 0; survey_->needs_more() && read_and_survey(text, origin, bytes); text.clear())
        ahead_.push_back({std::string(text.view()), origin});
    } catch (const Failure& failure) {
      failure_ahead_ = failure.what();
    }
  }

  RecordStream records_;
  std::shared_ptr<const Table> table_;
  std::optional<DecimalSurvey> survey_;
  Overhang overhang_;
  std::shared_ptr<const Decoder> decoder_;
  std::size_t survey_step_ = 4096;
  std::deque<Chunk> ahead_;
  std::optional<std::string> failure_ahead_;
};

} // namespace

OpenParser csv_input(const InputSetup& setup, char separator) {
  const Dialect usual{setup.options.separator.value_or(separator), setup.options.has_quotes};
  return [setup, usual, columns = wanted_columns(setup, separator == ',' ? "csv" : "tsv")](std::size_t file) {
    return std::make_unique<CsvParser>(setup, file, columns, usual);
  };
}

} // namespace skc::rt
