#pragma once

#include "conversion.h"
#include "sample_types.h"
#include "vector_levels.h"

#include <doctest/doctest.h>

#include <csignal>
#include <fcntl.h>
#include <thread>

#define CHECK_HAS(whole, part) CHECK(doctest::String(std::string(whole).c_str()) == doctest::Contains(part))

namespace skc::rt {

/// Reads `content` from a pipe, and so as one stream, that gives `piece` bytes to each read.
inline Outcome convert_piped(const skc_type* item, std::string_view content, InputOptions input,
                             std::optional<Format> to, std::size_t piece) {
  std::signal(SIGPIPE, SIG_IGN);
  int ends[2];
  REQUIRE(pipe(ends) == 0);
  // A read that takes less than a whole packet loses the rest.
  REQUIRE(fcntl(ends[1], F_SETFL, piece == 1 ? O_DIRECT : 0) == 0);
  const std::jthread writer([&] {
    for (std::size_t at = 0; at < content.size(); at += piece)
      if (write(ends[1], &content[at], std::min(piece, content.size() - at)) < 0)
        break;
    close(ends[1]);
  });
  input.paths = {path_of(ends[0])};
  Outcome outcome = convert(item, input, to);
  close(ends[0]);
  return outcome;
}

/// The output, the skipped records and the error, after checking that none depends on how the input is cut.
inline std::string result(const skc_type* item, std::string_view content, const InputOptions& input = {},
                          std::optional<Format> to = std::nullopt) {
  const Outcome whole = convert(item, content, input, to);
  const auto check_same = [&](const Outcome& cut) {
    REQUIRE(cut.output == whole.output);
    REQUIRE(cut.error == whole.error);
    REQUIRE(cut.skipped == whole.skipped);
    REQUIRE(cut.lines == whole.lines);
  };
  for (std::size_t size = 1; size <= std::min<std::size_t>(content.size(), 140); ++size) {
    CAPTURE(size);
    const VectorLevelLimit limit(static_cast<unsigned>(size));
    check_same(convert(item, content, input, to, size));
  }
  check_same(convert_piped(item, content, input, to, 1));
  return whole.output + whole.skipped + whole.error;
}

inline std::string utf16(std::u16string_view text, bool is_big_endian = false) {
  std::string encoded;
  for (const char16_t unit : text) {
    encoded += static_cast<char>(is_big_endian ? unit >> 8 : unit);
    encoded += static_cast<char>(is_big_endian ? unit : unit >> 8);
  }
  return encoded;
}

} // namespace skc::rt
