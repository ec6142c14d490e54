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

/// Empty cells past the header's last, and the first row with that many.
struct Overhang {
  std::size_t cells = 0;
  Origin origin = 0;
};

std::size_t overhang_of(const Row& row) {
  return row.count - row.cells.size();
}

class CsvDecoder final : public Decoder {
public:
  CsvDecoder(std::shared_ptr<const Table> table, DecimalEvidence evidence, Overhang overhang)
      : table_(std::move(table)), header_(table_->header), evidence_(std::move(evidence)),
        overhang_(overhang) {}

  void decode(Buffer& buffer) const override {
    const bool may_be_legacy = table_->has_text && !is_utf8(buffer.text.view());
    RowReader rows(buffer.text, buffer.text_origin, header_.dialect, header_.names.size());
    if (may_be_legacy || header_.is_padded || overhang_.cells != 0)
      return decode_any(rows, SIZE_MAX, may_be_legacy, buffer);
    PlainRows plain_rows(header_, table_->repeated_header, table_->setup.item.size);
    // Where plain rows are few, they are looked for ever more rarely.
    for (std::size_t pause = 1; !rows.at_end();) {
      char* next = rows.next_row();
      const Origin origin = rows.origin();
      const std::size_t count =
          origin <= evidence_.origin
              ? 0
              : plain_rows.decode(next, origin, evidence_.marks_at(origin, header_.dialect.separator),
                                  buffer);
      rows.move_to(next, origin + count);
      if (count >= 4)
        pause = 1;
      else
        decode_any(rows, std::exchange(pause, 2 * pause), false, buffer);
    }
  }

private:
  void decode_any(RowReader& rows, std::size_t count, bool may_be_legacy, Buffer& buffer) const {
    const std::size_t item_size = table_->setup.item.size;
    for (; count > 0 && !rows.at_end(); --count) {
      const Row row = rows.next();
      if (is_skipped(row))
        continue;
      if (const Cell& first = row.cells.front();
          table_->repeated_header.may_start_with(first.data, first.size) && is_dropped_as_header(row))
        continue;
      if (row.flaw != Row::Flaw::none || row.count < header_.named_count || row.has_surplus)
        refuse_shape(row);
      if (overhang_of(row) != overhang_.cells && row.origin > overhang_.origin && overhang_.origin != 0)
        refuse_if_shifted(row);
      if (rows.origin() != row.origin + 1 && header_.dialect.separator == '\t')
        tell_if_merged(row);
      if (row.origin == evidence_.origin && !evidence_.conflict.empty())
        fail(row, evidence_.conflict);
      fill(start_item(buffer, item_size), row, may_be_legacy ? &buffer.arena : nullptr);
      keep_item(buffer, item_size, row.origin);
    }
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

  void fill(char* item, const Row& row, Arena* legacy_arena) const {
    const char mark = evidence_.marks_at(row.origin, header_.dialect.separator).usual();
    const bool is_padded = header_.is_padded && row.is_padded();
    const bool takes_text_as_it_is = !is_padded && legacy_arena == nullptr;
    const Cell* const cells = row.cells.data();
    for (const auto& [index, column] : header_.bindings) {
      const Cell& cell = cells[index];
      char* const place = item + column.offset;
      if (cell.has_text_after_quote) [[unlikely]]
        refuse_text_after_quote(row, index);
      if (column.scalar.kind == Scalar::Kind::text && takes_text_as_it_is && !cell.has_doubled_quotes)
        store_text(place, cell.data, cell.size);
      else if (!parse_plain_number(column.scalar, cell.view(), mark, place))
        fill_any(place, column, cell, row.origin, is_padded, legacy_arena);
    }
  }

  [[gnu::noinline]] void fill_any(char* place, const Column& column, const Cell& cell, Origin origin,
                                  bool is_padded, Arena* legacy_arena) const {
    std::span<char> text = cell.has_doubled_quotes ? unescape(cell) : std::span(cell.data, cell.size);
    if (is_padded && !cell.is_quoted) {
      const std::string_view inner = trimmed(cell.view());
      text = {cell.data + (inner.data() - cell.data), inner.size()};
    }
    if (legacy_arena != nullptr && column.scalar.is_text())
      text = table_->legacy_text.as_utf8(text, *legacy_arena);
    if (column.scalar.kind == Scalar::Kind::text)
      return store_text(place, text.data(), text.size());
    const std::string_view value(text.data(), text.size());
    const Problem problem =
        parse_any_scalar(column.scalar, value, evidence_.marks_at(origin, header_.dialect.separator), place);
    if (problem != Problem::none)
      table_->setup.inputs.fail(origin,
                                "column '" + column.name + "': " + explain(problem, column.scalar, value));
  }

  std::string name_of(std::size_t cell) const {
    const bool has_name = cell < header_.names.size() && !header_.names[cell].empty();
    return "column " + (has_name ? quoted(header_.names[cell]) : std::to_string(cell + 1));
  }

  std::string advice_to_quote() const {
    return "; a cell that holds " + quoted({&header_.dialect.separator, 1}) + " needs quotes";
  }

  const char* way_out_of_quotes() const {
    return header_.dialect.separator == '\t' ? " (--no-quotes reads quotes as text)" : "";
  }

  [[noreturn]] void refuse_text_after_quote(const Row& row, std::size_t cell) const {
    fail(row,
         name_of(cell) +
             ": text follows the closing quote; is a quote not closed, or one inside the cell not doubled?" +
             way_out_of_quotes());
  }

  [[noreturn]] void refuse_shape(const Row& row) const {
    if (row.flaw == Row::Flaw::unclosed_quote)
      fail(row, name_of(row.flawed_cell) + ": the quote that opens the cell is never closed" +
                    way_out_of_quotes());
    if (row.flaw == Row::Flaw::text_after_quote)
      refuse_text_after_quote(row, row.flawed_cell);
    if (const auto loose = std::ranges::find_if(row.cells, &Cell::has_text_after_quote);
        loose != row.cells.end())
      refuse_text_after_quote(row, static_cast<std::size_t>(loose - row.cells.begin()));
    const std::string counts = "the row has " + std::to_string(row.count) +
                               (row.count == 1 ? " cell" : " cells") + " and the header has " +
                               std::to_string(header_.names.size());
    if (row.has_surplus)
      fail(row, name_of(header_.names.size()) + ": " + counts + advice_to_quote());
    fail(row, name_of(row.count) + " is missing: " + counts);
  }

  /// A separator in a cell pushes the others along, unseen if the last one is empty. A number cannot be that.
  void refuse_if_shifted(const Row& row) const {
    const Header::Binding& last = header_.bindings.back();
    if (last.cell + 1 == header_.named_count && !last.column.scalar.is_text())
      return;
    const std::size_t first_count = header_.names.size() + overhang_.cells;
    fail(row,
         "the row has " + std::to_string(row.count) + " cells and " +
             (overhang_.cells == 0 ? "the header" : "line " + std::to_string(line_of(overhang_.origin))) +
             " has " + std::to_string(first_count) + advice_to_quote());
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
  CsvParser(const InputSetup& setup, std::size_t file, const std::vector<Column>& columns, Dialect usual)
      : records_(setup.inputs, file, usual.framing(), setup.options.max_item) {
    std::optional<Header> header = read_header(records_, columns, usual);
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
                 table_->header.named_count};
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
      if (const Row row = rows.next(); !row.is_blank()) {
        overhang_ = {overhang_of(row), row.origin};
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
  return [setup, separator,
          columns = columns_of(setup.item, separator == ',' ? "csv" : "tsv")](std::size_t file) {
    return std::make_unique<CsvParser>(setup, file, columns, Dialect{separator, setup.options.has_quotes});
  };
}

} // namespace skc::rt
