#pragma once

#include "formats/format.h"
#include "formats/record_stream.h"

namespace skc::drafting {

/// Reads a file from its start as a program would: unpacked, and in UTF-8 if it was UTF-16. Throws
/// rt::Failure.
class DataFile {
public:
  DataFile(const std::string& path, rt::Framing framing, std::string_view separators = {},
           bool may_hold_nul = false)
      : inputs_({path}, {}, rt::InputList::Unit::line, {}),
        records_(inputs_, 0, framing, rt::InputOptions().max_item, may_hold_nul) {
    records_.set_separators(separators);
  }

  /// Moves on to the next run of whole records. False at the end.
  bool read() {
    constexpr std::size_t bytes = std::size_t{64} << 10;
    text.clear();
    origin = records_.origin();
    return records_.read(text, bytes, SIZE_MAX);
  }

  rt::Bytes text;
  rt::Origin origin = 0;

private:
  rt::InputList inputs_;
  rt::RecordStream records_;
};

} // namespace skc::drafting
