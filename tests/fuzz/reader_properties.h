#pragma once

#include "../unit/formats/conversion.h"
#include "../unit/formats/sample_types.h"

#include <cstdlib>

namespace skc::rt {

/// Aborts unless the outcome is the same however the input is cut, and what was read can be written and read
/// again. The first two bytes choose the type, the read size and the options.
inline void check_reader(Format format, std::span<const skc_type* const> items, std::string_view data) {
  if (data.size() < 2)
    return;
  const auto choice = static_cast<unsigned char>(data[0]);
  const std::size_t read_size = 1 + static_cast<unsigned char>(data[1]);
  const skc_type* item = items[choice % items.size()];
  InputOptions options = choice < 224 ? in(format) : in(format, choice - 200);
  options.has_quotes = choice / 32 != 6;
  if (choice / 32 == 5)
    options.decimal_mark = choice % 2 == 0 ? '.' : ',';
  data.remove_prefix(2);

  const Outcome whole = convert(item, data, options, format);
  if (convert(item, data, options, format, read_size) != whole)
    std::abort();
  const std::string header = make_encoder(*item, {std::nullopt, format})->header();
  const Outcome again = convert(item, header + whole.output, in(format), format);
  if (again.output != whole.output || !again.error.empty())
    std::abort();
}

} // namespace skc::rt
