#pragma once

#include "formats/csv_rows.h"
#include "formats/sources.h"

namespace skc::rt {

/// A value that the program wants from each row.
struct WantedColumn : Source {
  Scalar scalar{};
};

/// Throws UsageError, which names `format`.
std::vector<WantedColumn> wanted_columns(const InputSetup& setup, std::string_view format);

/// How one file lays out the columns that the program wants.
struct Header {
  struct Binding {
    std::size_t cell;
    WantedColumn column;
  };

  Dialect dialect{',', true};
  /// With --no-header they are empty, and as many as the first row or the bindings need.
  std::vector<std::string> names;
  bool is_in_file = true;
  /// Every row has so many cells at least: up to the last that has a name or is read.
  std::size_t named_count = 0;
  /// In the file's order. There is one at least.
  std::vector<Binding> bindings;
  /// Those that the file lacks, which have defaults.
  std::vector<WantedColumn> absent;
  bool is_padded = false;
  /// Some cell has two bindings.
  bool shares_cells = false;
};

/// Reads up to and including the header, trying the `usual` separator first. Nothing if the file has only
/// blank rows. Throws Failure.
std::optional<Header> read_header(RecordStream& records, const std::vector<WantedColumn>& columns,
                                  Dialect usual, const InputSetup& setup);

/// How a message names the column: `'price'`, or `3`.
std::string title_of(const Source& column);
std::string separator_flag(char separator);

} // namespace skc::rt
