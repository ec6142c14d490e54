#pragma once

#include "formats/notes.h"
#include "formats/unicode.h"
#include "memory/arena.h"

#include <atomic>
#include <span>

namespace skc::rt {

/// Turns the Windows-1252 in one file's records into UTF-8, and says so once. Many threads use it at once.
class LegacyText {
public:
  explicit LegacyText(std::string_view file_name) : file_name_(file_name) {}

  /// A changed text has room behind it for a NUL, and for the number parser to look.
  std::span<char> as_utf8(std::span<char> text, Arena& arena) const {
    const std::string_view bytes(text.data(), text.size());
    if (is_utf8(bytes))
      return text;
    if (!has_told_.exchange(true))
      HeldNotes::print_or_hold(
          file_name_ + ": note: text that is not UTF-8 is read as Windows-1252; if it is something else, "
                       "convert the file with iconv\n");
    char* copy = arena.allocate(text.size() * repair_growth + sizeof(std::uint64_t), 1);
    return {copy, repair_utf8(bytes, copy)};
  }

private:
  std::string file_name_;
  mutable std::atomic<bool> has_told_ = false;
};

} // namespace skc::rt
