#include "driver/new/data_file.h"
#include "driver/new/port_names.h"
#include "driver/new/surveys.h"
#include "driver/new/table_layout.h"
#include "driver/new/value_survey.h"

#include <fmt/format.h>

#include <algorithm>

namespace skc::drafting {
namespace {

class TableSurvey {
public:
  explicit TableSurvey(TableLayout layout)
      : layout_(std::move(layout)), columns_(std::min(layout_.width, most_ports)) {
    named_width_ = layout_.width;
    while (has_header() && named_width_ > 1 && layout_.titles[named_width_ - 1].empty())
      --named_width_;
  }

  /// False if a quote is never closed, which leaves the records in doubt.
  bool read(const std::string& path) {
    DataFile file(path, layout_.dialect.framing(), {&layout_.dialect.separator, 1});
    while (file.read()) {
      for (rt::RowReader rows(file.text, file.origin, layout_.dialect, layout_.width); !rows.at_end();) {
        const rt::Row row = rows.next();
        if (row.flaw != rt::Row::Flaw::none)
          return false;
        if (rt::line_of(row.origin) > layout_.header_line && !row.is_blank())
          add(row);
      }
    }
    return true;
  }

  Draft finish() && {
    const char separator = layout_.dialect.separator;
    draft_.description =
        fmt::format("{} with {} header", separator == '\t' ? "TSV" : "CSV", has_header() ? "a" : "no");
    draft_.flags.push_back({"--in", separator == '\t' ? "tsv" : "csv"});
    if (!has_header())
      draft_.flags.push_back({"--no-header"});
    if (separator != ',' && separator != '\t')
      draft_.flags.push_back({"--separator", {separator}});
    if (!layout_.dialect.has_quotes)
      draft_.flags.push_back({"--no-quotes"});
    if (repeats_header_)
      draft_.flags.push_back({"--skip-repeated-headers"});
    add_ports(choose_conventions());
    if (layout_.width > most_ports)
      draft_.remarks.push_back(
          fmt::format("Only the first {} of its {} columns have ports.", most_ports, layout_.width));
    return std::move(draft_);
  }

private:
  bool has_header() const { return layout_.header_line != 0; }

  void add(const rt::Row& row) {
    const std::span<const rt::Cell> cells = row.cells.first(std::min(row.cells.size(), columns_.size()));
    if (row.count < named_width_ || (row.has_surplus && has_header()) ||
        std::ranges::any_of(cells, &rt::Cell::has_text_after_quote))
      return;
    const auto is_title = [](const rt::Cell& cell, const std::string& title) {
      const std::string_view text = cell.view();
      return rt::trimmed(text.substr(text.starts_with(rt::byte_order_mark) ? rt::byte_order_mark.size()
                                                                           : 0)) == title;
    };
    if (has_header() && std::ranges::equal(row.cells, layout_.titles, is_title)) {
      repeats_header_ = true;
      return;
    }
    ++draft_.records;
    for (std::size_t cell = 0; cell < cells.size(); ++cell)
      columns_[cell].add(cells[cell].view());
  }

  /// Between commas, `"1,2"` is as likely a list as a number.
  char choose_decimal_mark() const {
    const auto only = [&](char mark, char other) {
      return std::ranges::count_if(columns_, [&](const ValueSurvey& column) {
        return column.fits_mark(mark) && !column.fits_mark(other);
      });
    };
    const bool comma_is_usual = layout_.dialect.separator == ';' && has_numbers_with_commas(',');
    return layout_.dialect.separator != ',' && only(',', '.') + comma_is_usual > only('.', ',') ? ',' : '.';
  }

  bool has_numbers_with_commas(char mark) const {
    return std::ranges::any_of(
        columns_, [&](const ValueSurvey& column) { return column.fits_mark(mark) && column.has_commas(); });
  }

  /// Some number has a mark, and none tells which.
  bool is_decimal_mark_a_guess() const {
    return std::ranges::all_of(
               columns_,
               [](const ValueSurvey& column) { return column.fits_mark('.') == column.fits_mark(','); }) &&
           std::ranges::any_of(columns_, [](const ValueSurvey& column) {
             return column.fits_mark('.') && column.has_marks();
           });
  }

  Conventions choose_conventions() {
    std::vector<const ValueSurvey*> columns;
    columns.reserve(columns_.size());
    for (const ValueSurvey& column : columns_)
      columns.push_back(&column);
    Conventions conventions{choose_decimal_mark(), commonest_time_format(columns)};
    if (has_numbers_with_commas(conventions.decimal_mark) || layout_.dialect.separator == ';') {
      const bool is_comma = conventions.decimal_mark == ',';
      draft_.flags.push_back({"--decimal-mark", is_comma ? "comma" : "point"});
      if (is_decimal_mark_a_guess())
        draft_.remarks.push_back(fmt::format("Check the decimal mark, which is a guess: with --decimal-mark "
                                             "{}, its numbers are 1000 times as large or as small.",
                                             is_comma ? "point" : "comma"));
    }
    if (!conventions.time_format.empty())
      draft_.flags.push_back({"--time-format", conventions.time_format});
    return conventions;
  }

  void add_ports(const Conventions& conventions) {
    PortNames names;
    Titles titles;
    for (const std::string& title : layout_.titles)
      titles.add(title);
    for (std::size_t cell = 0; cell < columns_.size(); ++cell) {
      DraftPort port{has_header() ? layout_.titles[cell] : ""};
      columns_[cell].describe(conventions, port);
      // A separator at the end of each row makes no column.
      if (port.title.empty() && port.example.empty() && cell > 0 &&
          (cell >= named_width_ || cell + 1 == layout_.width))
        continue;
      port.name = names.add(port.title, layout_.width == 1 ? "value" : fmt::format("column_{}", cell + 1));
      if (has_header() && !titles.leads_to(port.name, port.title)) {
        const bool serves = !port.title.empty() && !port.title.starts_with('#') && may_be_shown(port.title) &&
                            std::ranges::count(layout_.titles, port.title) == 1;
        draft_.flags.push_back(
            {"--column", port.name + '=' + (serves ? port.title : fmt::format("#{}", cell + 1))});
      }
      draft_.ports.push_back(std::move(port));
    }
  }

  TableLayout layout_;
  /// Up to the last column that has a title.
  std::size_t named_width_ = 0;
  std::vector<ValueSurvey> columns_;
  bool repeats_header_ = false;
  Draft draft_;
};

} // namespace

std::optional<Draft> survey_table(const std::string& path, bool is_named_as_table, bool has_quotes) {
  std::optional<TableLayout> layout = guess_layout(path, is_named_as_table, has_quotes);
  if (!layout)
    return std::nullopt;
  TableSurvey survey(std::move(*layout));
  return survey.read(path) ? std::optional(std::move(survey).finish()) : std::nullopt;
}

} // namespace skc::drafting
