#pragma once

#include "formats/codecs.h"

namespace skc::rt {

/// Loads ranges of a text file.
class RecordRanges : public RangeLoader {
public:
  RecordRanges(const InputSetup& setup, const FileRest& rest, Framing framing,
               std::shared_ptr<const Decoder> decoder, char separator = '\n');

  /// Takes the start of a line, which is a record's unless quotes can hold line ends.
  void guess_first(Buffer& buffer) const override;
  bool read_records(Buffer& buffer, bool is_guess) const override;
  void decode(Buffer& buffer) const override;

protected:
  /// Makes the text reach from `range.first` to the offset `end`, or to the file's.
  void read_up_to(std::uint64_t end, Buffer& buffer) const;
  /// Moves `range.first` on.
  static void skip(std::size_t bytes, Buffer& buffer);

private:
  std::size_t after_line_end(std::string_view text) const;
  std::size_t append(std::size_t count, Buffer& buffer) const;
  std::size_t with_line_feed(std::size_t boundary, Buffer& buffer) const;

  const InputList& inputs_;
  std::size_t max_item_;
  std::shared_ptr<const InputFile> file_;
  Framing framing_;
  std::shared_ptr<const Decoder> decoder_;
  char separator_;
};

} // namespace skc::rt
