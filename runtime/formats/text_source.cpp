#include "formats/text_source.h"

#include "formats/record_scanner.h"
#include "formats/unicode.h"

namespace skc::rt {

using namespace std::string_view_literals;

std::size_t TextSource::read_some(char* to, std::size_t count) {
  const std::size_t got = take_some(to, count);
  if (kept)
    kept->append(to, got);
  return got;
}

std::size_t TextSource::take_some(char* to, std::size_t count) {
  if (encoding_ == Encoding::unknown)
    detect_encoding();
  if (ready_taken_ == ready_.size()) {
    if (encoding_ == Encoding::bytes)
      return file_->read_some(to, count);
    convert_more();
  }
  const std::size_t taken = ready_.copy(to, count, ready_taken_);
  ready_taken_ += taken;
  return taken;
}

void TextSource::unread(std::string_view text) {
  if (text.size() <= ready_taken_) {
    ready_taken_ -= text.size();
    text.copy(ready_.data() + ready_taken_, text.size());
  } else {
    ready_.replace(0, ready_taken_, text);
    ready_taken_ = 0;
  }
  if (kept)
    kept->resize(kept->size() - text.size());
}

std::optional<FileRest> TextSource::rest(std::size_t least) {
  if (encoding_ == Encoding::unknown)
    detect_encoding();
  return encoding_ == Encoding::bytes ? file_->rest(held(), least) : std::nullopt;
}

// Waits for no more than it must: a live stream may have sent one short line and nothing more.
void TextSource::detect_encoding() {
  std::string start;
  const auto has_byte = [&](std::size_t index) {
    if (char bytes[4]; index == start.size())
      start.append(bytes, file_->read_some(bytes, sizeof bytes - index));
    return index < start.size();
  };
  const auto starts_with = [&](std::string_view mark) {
    for (std::size_t i = 0; i < mark.size(); ++i)
      if (!has_byte(i) || start[i] != mark[i])
        return false;
    return true;
  };

  encoding_ = Encoding::bytes;
  if (starts_with("\xff\xfe\0\0"sv) || starts_with("\0\0\xfe\xff"sv))
    throw TextError("the file is UTF-32; save it as UTF-8");
  if (starts_with(byte_order_mark)) {
    start.erase(0, 3);
  } else if (starts_with("\xff\xfe") || starts_with("\xfe\xff")) {
    encoding_ = start[0] == '\xff' ? Encoding::utf16_little : Encoding::utf16_big;
    start.erase(0, 2);
  } else if (!may_hold_nul_ && has_byte(0) && has_byte(1) && (start[0] == 0) != (start[1] == 0)) {
    encoding_ = start[1] == 0 ? Encoding::utf16_little : Encoding::utf16_big;
  }
  (encoding_ == Encoding::bytes ? ready_ : unconverted_) = start;
}

void TextSource::convert_more() {
  constexpr std::size_t step = std::size_t{64} << 10;
  while (!convert_units()) {
    const std::size_t held = unconverted_.size();
    unconverted_.resize(held + step);
    unconverted_.resize(held + file_->read_some(unconverted_.data() + held, step));
    if (unconverted_.size() > held)
      continue;
    if (held > 0)
      throw TextError("the UTF-16 text ends in the middle of a character");
    return;
  }
}

/// False if that gave no text.
bool TextSource::convert_units() {
  const std::size_t high_byte = encoding_ == Encoding::utf16_little ? 1 : 0;
  const auto* bytes = reinterpret_cast<const unsigned char*>(unconverted_.data());
  const auto unit_at = [&](std::size_t at) -> char32_t {
    return bytes[at + high_byte] << 8 | bytes[at + 1 - high_byte];
  };

  ready_.resize(unconverted_.size() / 2 * 3);
  ready_taken_ = 0;
  char* to = ready_.data();
  std::size_t at = 0;
  bool is_damaged = false;
  for (; at + 2 <= unconverted_.size(); at += 2) {
    char32_t code_point = unit_at(at);
    if (is_high_surrogate(code_point) && at + 4 > unconverted_.size())
      break;
    if (is_high_surrogate(code_point) && is_low_surrogate(unit_at(at + 2))) {
      at += 2;
      code_point = join_surrogates(code_point, unit_at(at));
    }
    is_damaged = is_high_surrogate(code_point) || is_low_surrogate(code_point);
    if (is_damaged)
      break;
    to = write_utf8(code_point, to);
  }
  ready_.resize(static_cast<std::size_t>(to - ready_.data()));
  unconverted_.erase(0, at);
  if (is_damaged && ready_.empty())
    throw TextError("the UTF-16 text has half of a surrogate pair");
  return !ready_.empty();
}

} // namespace skc::rt
