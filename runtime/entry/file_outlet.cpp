#include "entry/file_outlet.h"

#include <cstdio>

namespace skc::rt {

void FileOutlet::write_header() {
  if (header_.empty())
    return;
  output_.write_buffered(header_);
  output_.flush();
  header_.clear();
}

void FileOutlet::deliver(ItemSpan items) {
  text_.clear();
  encoder_->encode(items, text_);
  write_header();
  output_.write_buffered(text_.view());
}

void FileOutlet::write(std::string_view text, bool more_follows) {
  // Beyond these, a system call costs less than the copy that would save it.
  constexpr std::size_t longest_held_text = 16 << 10;
  constexpr std::size_t most_held = 64 << 10;
  const std::lock_guard lock(writing_);
  write_header();
  const bool is_short = text.size() <= longest_held_text;
  if (is_short)
    held_.append(text);
  if (!is_short || !more_follows || held_.size() >= most_held)
    release_held();
  if (!is_short)
    output_.write(text);
}

void FileOutlet::write_held() {
  // A thread that is writing may be blocked for long.
  if (const std::unique_lock lock(writing_, std::try_to_lock); lock)
    release_held();
}

void FileOutlet::release_held() {
  const std::string_view text = held_.view();
  held_.clear();
  output_.write(text);
}

void FileOutlet::poll() {
  // A stage that holds the lock is printing, and may be blocked there for long.
  if (ftrylockfile(stdout) != 0)
    return;
  const std::unique_ptr<FILE, void (*)(FILE*)> held(stdout, funlockfile);
  output_.flush();
}

void FileOutlet::write_rest() {
  write_header();
  output_.flush();
}

void FileOutlet::finish() {
  write_header();
  output_.commit();
}

} // namespace skc::rt
