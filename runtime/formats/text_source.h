#pragma once

#include "formats/plain_file.h"

namespace skc::rt {

/// A file's text without its byte order mark. UTF-16 comes out as UTF-8; all else is left as it is.
/// Its members throw TextError too.
class TextSource {
public:
  /// `may_hold_nul` keeps a NUL among the first two bytes from being taken as a sign of UTF-16.
  TextSource(InputList& inputs, std::size_t file, bool may_hold_nul)
      : file_(inputs.plain_files().open(file)), may_hold_nul_(may_hold_nul) {}

  /// Waits for one byte at least. Zero at the end.
  std::size_t read_some(char* to, std::size_t count);
  bool is_silent_for(int milliseconds) const { return held() == 0 && file_->is_silent_for(milliseconds); }
  /// Makes `text` the next to be read.
  void unread(std::string_view text);
  /// While `kept` has a value, all that is read and not unread is added to it.
  std::optional<std::string> kept;
  /// Whether a regular file has more than `least` bytes to come.
  bool expects_more_than(std::size_t least) const { return file_->expected_size() + held() > least; }
  /// As `rest_of`. Text that must be converted has none.
  std::optional<FileRest> rest(std::size_t least);

private:
  enum class Encoding { unknown, bytes, utf16_little, utf16_big };

  std::size_t held() const { return ready_.size() - ready_taken_; }
  std::size_t take_some(char* to, std::size_t count);
  void detect_encoding();
  void convert_more();
  bool convert_units();

  std::unique_ptr<PlainFile> file_;
  bool may_hold_nul_;
  Encoding encoding_ = Encoding::unknown;
  std::string unconverted_;
  std::string ready_;
  std::size_t ready_taken_ = 0;
};

} // namespace skc::rt
