#include "formats/codecs.h"
#include "formats/scalar_printer.h"
#include "formats/unicode.h"

#include <array>
#include <charconv>

namespace skc::rt {
namespace {

/// A signed number, or a sign alone, starts like a formula but is none.
bool runs_as_formula(std::string_view text) {
  const char first = text.empty() ? '\0' : text.front();
  if (first != '+' && first != '-')
    return first == '=' || first == '@' || first == '\t' || first == '\r';
  if (text.size() == 1)
    return false;
  double value = 0;
  const char* end = text.data() + text.size();
  return (!is_digit(text[1]) && text[1] != '.') || std::from_chars(text.data() + 1, end, value).ptr != end;
}

class CsvEncoder final : public Encoder {
public:
  CsvEncoder(const skc_type& item, char separator, const OutputOptions& options)
      : item_size_(item.size), columns_(columns_of(item, separator == ',' ? "csv" : "tsv")),
        separator_(separator), formula_guard_(options.formula_guard),
        is_plain_(options.plain_tsv && separator == '\t'),
        has_only_text_(
            std::ranges::all_of(columns_, [](const Column& one) { return one.scalar.is_text(); })) {
    for (const char special : {separator, '\n', '\r'})
      needs_quotes_[static_cast<unsigned char>(special)] = true;
    needs_quotes_['"'] = separator != '\t';
  }

  std::string header() const override {
    std::string line;
    for (const Column& column : columns_)
      line += column.name + separator_;
    line.back() = '\n';
    return line;
  }

  void encode(ItemSpan items, Bytes& text) const override {
    encode_each(items, item_size_, text, [&](const char* item) {
      if (is_plain_)
        check_plain(item);
      bool forces_quotes = looks_blank(item);
      for (const Column& column : columns_) {
        if (column.scalar.is_text())
          append_text(text_of(column.scalar, item + column.offset), forces_quotes, text);
        else
          print_scalar(column.scalar, item + column.offset, text);
        text.push_back(separator_);
        forces_quotes = false;
      }
      text.data()[text.size() - 1] = '\n';
    });
  }

  std::string closing_note() const override {
    std::string note;
    if (has_guarded_)
      note = "text that a spreadsheet would run as a formula was written with a ' before it; "
             "--no-formula-guard turns that off";
    if (has_quoted_tsv_)
      note.append(note.empty() ? "" : "; also, ")
          .append("some TSV cells needed quotes, which cut and awk take for text; --plain-tsv writes none");
    return note;
  }

private:
  /// Without quotes, a reader would skip such a row.
  bool looks_blank(const char* item) const {
    return has_only_text_ && std::ranges::all_of(columns_, [&](const Column& column) {
             return trimmed(text_of(column.scalar, item + column.offset)).empty();
           });
  }

  void check_plain(const char* item) const {
    for (const Column& column : columns_) {
      const std::string_view cell =
          column.scalar.is_text() ? text_of(column.scalar, item + column.offset) : "";
      if (has_special(cell))
        throw Failure("column '" + column.name + "': " + quoted(cell) +
                      " holds a tab or a line end, which needs quotes; remove it, or leave out --plain-tsv");
    }
  }

  bool has_special(std::string_view cell) const {
    bool found = false;
    for (const char c : cell)
      found |= needs_quotes_[static_cast<unsigned char>(c)];
    return found;
  }

  static void raise(std::atomic<bool>& flag) {
    if (!flag.load(std::memory_order_relaxed))
      flag = true;
  }

  void append_text(std::string_view cell, bool is_quoted, Bytes& text) const {
    is_quoted |= has_special(cell);
    if (separator_ == '\t') {
      // Only at its start can a quote open a cell.
      const std::size_t start = cell.find_first_not_of(' ');
      is_quoted = !is_plain_ && (is_quoted || (start != std::string_view::npos && cell[start] == '"'));
      if (is_quoted)
        raise(has_quoted_tsv_);
    }
    if (is_quoted)
      text.push_back('"');
    if (formula_guard_ && runs_as_formula(cell)) {
      text.push_back('\'');
      raise(has_guarded_);
    }
    for (std::size_t quote = 0; is_quoted && (quote = cell.find('"')) != std::string_view::npos;) {
      text.append(cell.substr(0, quote + 1));
      text.push_back('"');
      cell.remove_prefix(quote + 1);
    }
    text.append(cell);
    if (is_quoted)
      text.push_back('"');
  }

  std::size_t item_size_;
  std::vector<Column> columns_;
  char separator_;
  bool formula_guard_;
  bool is_plain_;
  bool has_only_text_;
  std::array<bool, 256> needs_quotes_{};
  mutable std::atomic<bool> has_guarded_ = false;
  mutable std::atomic<bool> has_quoted_tsv_ = false;
};

} // namespace

std::unique_ptr<Encoder> csv_output(const skc_type& item, char separator, const OutputOptions& options) {
  return std::make_unique<CsvEncoder>(item, separator, options);
}

} // namespace skc::rt
