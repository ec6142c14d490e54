#include "formats/record_stream.h"

#include <algorithm>

namespace skc::rt {

RecordStream::RecordStream(InputList& inputs, std::size_t file, Framing framing, std::size_t max_item,
                           bool may_hold_nul)
    : inputs_(inputs), file_(file), source_(inputs, file, may_hold_nul), framing_(framing),
      max_item_(std::min(max_item, SIZE_MAX / 2)) {}

bool RecordStream::read(Bytes& text, std::size_t bytes, std::size_t max_records) {
  try {
    read_records(text, std::max<std::size_t>(bytes, 1), max_records);
  } catch (const TextError& error) {
    text.clear();
    inputs_.fail(origin(), error.what());
  } catch (...) {
    text.clear();
    throw;
  }
  return text.size() > 0;
}

void RecordStream::read_records(Bytes& text, std::size_t bytes, std::size_t max_records) {
  RecordScanner scanner(framing_, separators_);
  const auto append = [&](std::size_t most) {
    const std::size_t held = text.size();
    const std::size_t wanted = std::min(most, held <= bytes / 2 ? bytes - held : bytes);
    const std::size_t got = read_some(text.room_for(wanted), wanted);
    text.set_size(held + got);
    return got;
  };
  if (!scanner.finish_record(text, 0, max_item_, max_records, append))
    return;

  std::size_t boundary = scanner.boundary();
  if (text.data()[boundary - 1] == '\r') {
    owes_line_feed_ = boundary == text.size();
    boundary += !owes_line_feed_ && text.data()[boundary] == '\n';
  }
  source_.unread(text.view().substr(boundary));
  text.set_size(boundary);
  line_ += scanner.lines_before_boundary();
}

std::optional<FileRest> RecordStream::rest(std::size_t least) {
  if (!expects_more_than(least))
    return std::nullopt;
  try {
    pass_owed_line_feed();
    return source_.rest(least);
  } catch (const TextError& error) {
    inputs_.fail(origin(), error.what());
  }
}

void RecordStream::pass_owed_line_feed() {
  if (char next = 0; owes_line_feed_ && source_.read_some(&next, 1) == 1 && next != '\n')
    source_.unread({&next, 1});
  owes_line_feed_ = false;
}

std::size_t RecordStream::read_some(char* to, std::size_t count) {
  pass_owed_line_feed();
  return source_.read_some(to, count);
}

} // namespace skc::rt
