#pragma once

#include "formats/input_file.h"

namespace skc::rt {

/// The text cannot be decoded from here on. The cause lacks a place, which only the caller knows.
struct EncodingError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// A file's text without its byte order mark. UTF-16 comes out as UTF-8; all else is left as it is.
class TextSource {
public:
  /// `may_hold_nul` keeps a NUL among the first two bytes from being taken as a sign of UTF-16.
  TextSource(InputList& inputs, std::size_t file, bool may_hold_nul)
      : file_(inputs, file), may_hold_nul_(may_hold_nul) {}

  /// Waits for one byte at least. Zero at the end.
  std::size_t read_some(char* to, std::size_t count);
  /// Makes `text` the next to be read.
  void unread(std::string_view text);

private:
  enum class Encoding { unknown, bytes, utf16_little, utf16_big };

  void detect_encoding();
  void convert_more();
  bool convert_units();

  InputFile file_;
  bool may_hold_nul_;
  Encoding encoding_ = Encoding::unknown;
  std::string unconverted_;
  std::string ready_;
  std::size_t ready_taken_ = 0;
};

} // namespace skc::rt
