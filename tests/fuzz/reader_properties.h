#pragma once

#include "../unit/formats/conversion.h"
#include "../unit/formats/sample_types.h"
#include "../unit/formats/vector_levels.h"
#include "formats/notes.h"

#include <cstdlib>

namespace skc::rt {

/// Aborts unless the outcome is the same however the input is cut, and what was read can be written and read
/// again. The first three bytes choose the type, the read size and the options.
inline void check_reader(Format format, std::span<const skc_type* const> items, std::string_view data) {
  if (data.size() < 3)
    return;
  const auto choice = static_cast<unsigned char>(data[0]);
  const std::size_t read_size = 1 + static_cast<unsigned char>(data[1]);
  const skc_type* item = items[choice % items.size()];
  InputOptions options = choice < 224 ? in(format) : in(format, choice - 200);
  options.has_quotes = choice / 32 != 6;
  if (choice / 32 == 5)
    options.decimal_mark = choice % 2 == 0 ? '.' : ',';
  const auto has_option = [&](int bit) { return (data[2] >> bit & 1) != 0; };
  const std::vector<char> zeros(item->size);
  if (has_option(0))
    options.defaults = samples::defaults_of(item, zeros.data(), has_option(1) ? -1U : -2U);
  if (has_option(2))
    options = skipping(options);
  options.has_header = !has_option(3);
  if (has_option(4))
    options.columns = {{item->fields[0].name, format != Format::jsonl ? "#2"
                                              : has_option(3)         ? "b"
                                                                      : "p.q[0]"}};
  if (has_option(5) && has_option(6))
    options.time_format = has_option(7) ? "ms" : "%d.%m.%Y";
  data.remove_prefix(3);
  const HeldNotes notes;

  const Outcome whole = convert(item, data, options, format);
  const VectorLevelLimit limit(choice);
  if (convert(item, data, options, format, read_size) != whole)
    std::abort();
  const std::string header = make_encoder(*item, {std::nullopt, format})->header();
  const Outcome again = convert(item, header + whole.output, in(format), format);
  if (again.output != whole.output || !again.error.empty())
    std::abort();
}

} // namespace skc::rt
