#pragma once

#include "formats/csv_rows.h"
#include "formats/layout.h"

namespace skc::rt {

/// How one file lays out the columns that the program wants.
struct Header {
  struct Binding {
    std::size_t cell;
    Column column;
  };

  Dialect dialect{',', true};
  std::vector<std::string> names;
  /// Of the cells up to the last one that has a name.
  std::size_t named_count = 0;
  /// In the file's order.
  std::vector<Binding> bindings;
  bool is_padded = false;
};

/// Reads up to and including the first row that names all `columns`, trying the `usual` separator first.
/// Nothing if the file has only blank rows. Throws Failure.
std::optional<Header> read_header(RecordStream& records, const std::vector<Column>& columns, Dialect usual);

} // namespace skc::rt
