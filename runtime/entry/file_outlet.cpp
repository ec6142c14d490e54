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

void FileOutlet::write(std::string_view text) {
  write_header();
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
