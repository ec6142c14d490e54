#pragma once

#include "memory/bytes.h"

#include <vector>

namespace skc::rt {

/// Adds the offset of the first occurrence in each line. `literal` is not empty.
void find_literal_in_lines(std::string_view literal, const Bytes& text, std::vector<std::size_t>& offsets);

} // namespace skc::rt
