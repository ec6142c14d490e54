#pragma once

#include "formats/csv_header.h"

namespace skc::rt {

/// Where the first row seems to start in `text`, which starts after a line end that may be inside quotes. The
/// text's size if none does. The byte behind it is overwritten.
std::size_t guess_first_row(const Bytes& text, const Header& header);

} // namespace skc::rt
